package refract;

import java.math.BigInteger;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;

/**
 * The options of every request. They mean what the command line's options mean, and the request checks them.
 * One that takes a list adds to it each time. Options may be reused, but not changed from several threads at once.
 *
 * @param <T> the subclass, which each method returns
 */
public abstract class Options<T extends Options<T>> {
    private final Map<String, Object> values = new LinkedHashMap<>();
    private Consumer<Progress> listener = progress -> { };

    Options() { }

    /** Adds a property, or several separated by semicolons. */
    public T property(String text) {
        return add("pf", text);
    }

    /** Takes the properties of a file. */
    public T propertiesFile(Path file) {
        return option("props", file.toString());
    }

    /** Takes the properties in the content of such a file. Errors use the name. */
    public T propertiesSource(String name, String text) {
        return option("props", Map.of("name", name, "text", text));
    }

    /** Takes only these properties of the file, by name or by position from 1, as in {@code safe,3}. */
    public T select(String properties) {
        return add("prop", properties);
    }

    /** Gives values to constants, as in {@code N=16,p=1/3}. {@code a:b} and {@code a:step:b} sweep a range. */
    public T constants(String definitions) {
        return add("const", definitions);
    }

    /** Gives a value to an integer constant. */
    public T constant(String name, long value) {
        return constants(name + "=" + value);
    }

    /** Gives a value to a double constant. */
    public T constant(String name, double value) {
        return constants(name + "=" + value);
    }

    /** Gives a value to a Boolean constant. */
    public T constant(String name, boolean value) {
        return constants(name + "=" + value);
    }

    /** Sets the relative error allowed in numerical results, in place of 1e-6. */
    public T precision(double relativeError) {
        return option("precision", relativeError);
    }

    /** Sets the seed, which is read as unsigned. One seed gives one answer at any thread count. */
    public T seed(long seed) {
        return option("seed", new BigInteger(Long.toUnsignedString(seed)));
    }

    /** Sets the number of threads, in place of one for each core. */
    public T threads(int count) {
        return option("threads", count);
    }

    /** Stops after this time. A search then reports its best point so far. */
    public T timeout(Duration limit) {
        return option("timeout", limit.getSeconds() + limit.getNano() / 1e9);
    }

    /** Fails if the model has more states than this. */
    public T maxStates(long count) {
        return option("max-states", count);
    }

    /** Draws the results, as {@code .svg} or as PRISM's {@code .gra}. */
    public T plot(Path file) {
        return option("plot", file.toString());
    }

    /** Calls the listener as the work goes on, on the thread that made the request. What it throws ends the request. */
    public T onProgress(Consumer<Progress> progressListener) {
        listener = Objects.requireNonNull(progressListener);
        return self();
    }

    /** Sets any option by its key in {@code formats/request.schema.json}: to a string, number, Boolean, list or map. */
    public T option(String key, Object value) {
        values.put(Objects.requireNonNull(key), Objects.requireNonNull(value, key));
        return self();
    }

    T choose(String key, Enum<?> choice) {
        return option(key, choice.name().toLowerCase(Locale.ROOT));
    }

    T add(String key, String item) {
        Object earlier = values.getOrDefault(key, List.of());
        List<Object> items = new ArrayList<>(earlier instanceof List ? (List<?>) earlier : List.of(earlier));
        items.add(Objects.requireNonNull(item, key));
        return option(key, items);
    }

    Map<String, Object> values() {
        return new LinkedHashMap<>(values);
    }

    Consumer<Progress> listener() {
        return listener;
    }

    // Only this package can extend the class, and each subclass names itself.
    @SuppressWarnings("unchecked")
    private T self() {
        return (T) this;
    }
}
