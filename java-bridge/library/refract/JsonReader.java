package refract;

import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Reads the JSON that the native library writes, which is valid and has no spaces between its tokens. */
final class JsonReader {
    private final String text;
    private int at;

    private JsonReader(String text) {
        this.text = text;
    }

    static Json read(byte[] bytes) {
        return new Json(new JsonReader(new String(bytes, StandardCharsets.UTF_8)).value());
    }

    private boolean skip(String token) {
        boolean found = text.startsWith(token, at);
        at += found ? token.length() : 0;
        return found;
    }

    private Object value() {
        if (skip("{")) {
            Map<Object, Object> object = new LinkedHashMap<>();
            while (!skip("}")) {
                Object key = value();
                skip(":");
                object.put(key, value());
                skip(",");
            }
            return object;
        }
        if (skip("[")) {
            List<Object> list = new ArrayList<>();
            while (!skip("]")) {
                list.add(value());
                skip(",");
            }
            return list;
        }
        return skip("\"") ? restOfString() : word();
    }

    private String restOfString() {
        StringBuilder string = new StringBuilder();
        while (!skip("\"")) {
            if (skip("\\u")) {
                string.append((char) Integer.parseInt(text, at, at + 4, 16));
                at += 4;
            } else if (skip("\\")) {
                string.append("\"\\/\b\f\n\r\t".charAt("\"\\/bfnrt".indexOf(text.charAt(at++))));
            } else {
                string.append(text.charAt(at++));
            }
        }
        return string.toString();
    }

    private Object word() {
        int start = at;
        while (",]}".indexOf(text.charAt(at)) < 0) {
            at++;
        }
        String word = text.substring(start, at);
        if (word.equals("null")) {
            return null;
        }
        if (word.equals("true") || word.equals("false")) {
            return Boolean.valueOf(word);
        }
        if (word.contains(".") || word.contains("e")) {
            return Double.valueOf(word);
        }
        return word.startsWith("-") ? Long.parseLong(word) : Long.parseUnsignedLong(word);
    }
}
