package refract;

import java.util.Map;

/** What a report says about one property at one point of a sweep. It is immutable. */
public abstract class PropertyResult {
    private final Json result;

    PropertyResult(Json result) {
        this.result = result;
    }

    /** The property, after its name if it has one. */
    public String property() {
        return get("property").text();
    }

    /** The constants that were given, each a {@link Boolean}, a {@link Long} or a {@link Double}. */
    public Map<String, Object> constants() {
        return get("constants").map(Json::value);
    }

    @Override
    public String toString() {
        return result.toString();
    }

    Json get(String key) {
        return result.get(key);
    }
}
