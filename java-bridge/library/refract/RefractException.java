package refract;

import java.io.Serializable;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Why a request failed, with the message, place and hints that the command line gives. */
public final class RefractException extends Exception {
    private static final long serialVersionUID = 1;

    private final Kind kind;
    private final Place place;
    private final String[] hints;
    private final String diagnostic;

    RefractException(Json error, String diagnostic) {
        super(error.get("message").text());
        this.kind = error.get("kind").constant(Kind.class);
        this.place = error.get("place").optional(Place::new).orElse(null);
        this.hints = error.get("hints").list(Json::text).toArray(new String[0]);
        this.diagnostic = diagnostic;
    }

    static RefractException interrupted() {
        Json error = new Json(Map.of("kind", "cancelled", "message", "interrupted", "hints", List.of()));
        return new RefractException(error, "error: interrupted");
    }

    /** The class of the failure. */
    public Kind kind() {
        return kind;
    }

    /** Where it went wrong, if the input has such a place. */
    public Optional<Place> place() {
        return Optional.ofNullable(place);
    }

    /** What to do about it. */
    public List<String> hints() {
        return List.of(hints);
    }

    /** The message, the underlined source line and the hints, as the command line prints them. */
    public String diagnostic() {
        return diagnostic;
    }

    @Override
    public String toString() {
        return super.toString() + (place == null ? "" : " (" + place + ")");
    }

    /** The classes of failure. Later versions may add more. */
    public enum Kind {
        /** The input or the options are wrong. */
        INPUT,
        /** The input is valid, but Refract does not evaluate it. */
        UNSUPPORTED,
        /** A limit on time, size, memory or precision was reached. */
        LIMIT,
        /** The thread was interrupted, or the session was closed. */
        CANCELLED,
        /** A fault in Refract itself. */
        INTERNAL
    }

    /** A place in the input. */
    public static final class Place implements Serializable {
        private static final long serialVersionUID = 1;

        private final String file;
        private final int line;
        private final int column;

        private Place(Json place) {
            file = place.get("file").text();
            line = (int) place.get("line").whole();
            column = (int) place.get("column").whole();
        }

        /** The file's name, or the option that held the text. */
        public String file() {
            return file;
        }

        /** The line, from 1. */
        public int line() {
            return line;
        }

        /** The column in code points, from 1. */
        public int column() {
            return column;
        }

        @Override
        public String toString() {
            return file + ":" + line + ":" + column;
        }
    }
}
