package refract;

import java.nio.file.Path;
import java.util.Map;

/** A model: a file, source text, or the arrays of a {@link SparseBuilder}. It is immutable. */
public final class Model {
    private final Object input;

    private Model(Object input) {
        this.input = input;
    }

    /** A file in PRISM's language or any format that Refract reads. Each request reads it as it is then. */
    public static Model file(Path path) {
        return new Model(path.toString());
    }

    /** Text in PRISM's language. */
    public static Model source(String text) {
        return source("model.prism", text);
    }

    /** A file's content. Errors use the name, and its extension gives the format. */
    public static Model source(String name, String text) {
        return new Model(Map.of("name", name, "text", text));
    }

    Object input() {
        return input;
    }
}
