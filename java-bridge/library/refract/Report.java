package refract;

import java.util.List;
import java.util.OptionalLong;

/** What a request found. It is immutable, and {@link #toString} gives the text that the command line prints. */
public abstract class Report {
    private final Json event;

    Report(Json event) {
        this.event = event;
    }

    /** What the user should know before trusting the result. */
    public List<String> warnings() {
        return get("warnings").list(Json::text);
    }

    /** The states that were built, if any were. */
    public OptionalLong states() {
        return get("model").get("states").optionalWhole();
    }

    /** The transitions between them. */
    public OptionalLong transitions() {
        return get("model").get("transitions").optionalWhole();
    }

    /** The whole report, as {@code formats/report.schema.json} describes it. */
    public String json() {
        return event.get("report").toString();
    }

    @Override
    public String toString() {
        return event.get("text").text();
    }

    Json get(String key) {
        return event.get("report").get(key);
    }
}
