package refract;

import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalLong;
import java.util.function.Function;
import java.util.stream.Collectors;

/** A part of a report. A key that is missing reads as null. */
final class Json {
    private final Object value;

    Json(Object value) {
        this.value = value;
    }

    Json get(String key) {
        return new Json(value == null ? null : ((Map<?, ?>) value).get(key));
    }

    boolean isPresent() {
        return value != null;
    }

    String text() {
        return (String) value;
    }

    boolean truth() {
        return (Boolean) value;
    }

    long whole() {
        return (Long) value;
    }

    /** Those that are not finite come as strings. */
    double number() {
        return value instanceof String ? Double.parseDouble(text()) : ((Number) value).doubleValue();
    }

    <E extends Enum<E>> E constant(Class<E> type) {
        return Enum.valueOf(type, text().toUpperCase(Locale.ROOT));
    }

    /** A Boolean, a Long, a Double or an Interval. */
    Object value() {
        if (value instanceof List) {
            return interval();
        }
        return value instanceof String ? (Object) number() : value;
    }

    Interval interval() {
        List<Double> ends = list(Json::number);
        return new Interval(ends.get(0), ends.get(1));
    }

    <T> Optional<T> optional(Function<Json, T> read) {
        return isPresent() ? Optional.of(read.apply(this)) : Optional.empty();
    }

    OptionalDouble optionalNumber() {
        return isPresent() ? OptionalDouble.of(number()) : OptionalDouble.empty();
    }

    OptionalLong optionalWhole() {
        return isPresent() ? OptionalLong.of(whole()) : OptionalLong.empty();
    }

    <T> List<T> list(Function<Json, T> read) {
        return ((List<?>) value).stream().map(Json::new).map(read).collect(Collectors.toUnmodifiableList());
    }

    <T> Map<String, T> map(Function<Json, T> read) {
        Map<String, T> map = new LinkedHashMap<>();
        ((Map<?, ?>) value).forEach((key, item) -> map.put((String) key, read.apply(new Json(item))));
        return Collections.unmodifiableMap(map);
    }

    @Override
    public String toString() {
        return JsonWriter.text(value);
    }
}
