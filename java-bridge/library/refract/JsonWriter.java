package refract;

import java.lang.reflect.Array;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;

/** Writes JSON. The JDK has no writer, and the library depends on nothing else. */
final class JsonWriter {
    private final StringBuilder out = new StringBuilder();

    private JsonWriter() { }

    /** Takes maps, lists, arrays, numbers and Booleans. Anything else becomes a string, as do infinities and NaN. */
    static String text(Object value) {
        JsonWriter writer = new JsonWriter();
        writer.write(value);
        return writer.out.toString();
    }

    static byte[] bytes(Object value) {
        return text(value).getBytes(StandardCharsets.UTF_8);
    }

    private void write(Object value) {
        if (value instanceof Map) {
            writeObject((Map<?, ?>) value);
        } else if (value instanceof List) {
            writeArray(((List<?>) value).toArray());
        } else if (value == null || value instanceof Boolean || isFinite(value)) {
            out.append(value);
        } else if (value.getClass().isArray()) {
            writeArray(value);
        } else {
            writeString(value.toString());
        }
    }

    private static boolean isFinite(Object value) {
        return value instanceof Number && Double.isFinite(((Number) value).doubleValue());
    }

    private void writeObject(Map<?, ?> object) {
        String separator = "";
        out.append('{');
        for (Map.Entry<?, ?> entry : object.entrySet()) {
            out.append(separator);
            writeString(entry.getKey().toString());
            out.append(':');
            write(entry.getValue());
            separator = ",";
        }
        out.append('}');
    }

    private void writeArray(Object array) {
        out.append('[');
        for (int index = 0; index < Array.getLength(array); index++) {
            out.append(index == 0 ? "" : ",");
            write(Array.get(array, index));
        }
        out.append(']');
    }

    private void writeString(String text) {
        out.append('"');
        for (char character : text.toCharArray()) {
            if (character == '"' || character == '\\') {
                out.append('\\').append(character);
            } else if (character < ' ') {
                out.append(character < 0x10 ? "\\u000" : "\\u00").append(Integer.toHexString(character));
            } else {
                out.append(character);
            }
        }
        out.append('"');
    }
}
