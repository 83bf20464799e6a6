package refract;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;

/** What {@link Refract#synth} found, and the part of a repair's report that is the same. */
public class SearchReport extends Report {
    SearchReport(Json event) {
        super(event);
    }

    /** What the search came to. */
    public Status status() {
        return get("status").constant(Status.class);
    }

    /** Whether {@link #valuation} meets the requirements. */
    public boolean isSuccess() {
        return status() != Status.NOT_FOUND && status() != Status.INFEASIBLE;
    }

    /** The answer, or else the best point seen. Each value is a {@link Boolean}, {@link Long} or {@link Double}. */
    public Map<String, Object> valuation() {
        return get("valuation").map(Json::value);
    }

    /** The value there of what was to be least or greatest. */
    public OptionalDouble objective() {
        return get("objective").optionalNumber();
    }

    /** Each requirement there, checked afresh. */
    public List<Result> results() {
        return get("results").list(Result::new);
    }

    /** The least distance by which a numeric requirement clears its bound b there, as a share of |b|. */
    public OptionalDouble margin() {
        return get("margin").optionalNumber();
    }

    /** The points that the search evaluated. */
    public long evaluations() {
        return get("evaluations").whole();
    }

    /** Why the search ended. */
    public Stop stop() {
        return get("stop").constant(Stop.class);
    }

    /** The seed that gives this report again. */
    public long seed() {
        return get("seed").whole();
    }

    /** The model's files that were written. */
    public List<Path> files() {
        return get("files").list(file -> Path.of(file.text()));
    }

    /** What a search can come to. Later versions may add more. */
    public enum Status {
        /** Synthesis has a valuation that meets the requirements. */
        FOUND,
        /** Repair has one. */
        REPAIRED,
        /** The nominal values meet the requirements. */
        ALREADY_HOLDS,
        /** The search failed. A valuation may still exist. */
        NOT_FOUND,
        /** It is proved that no valuation meets the requirements. */
        INFEASIBLE
    }

    /** Why a search can end. Later versions may add more. */
    public enum Stop {
        /** It had what was asked for. */
        SATISFIED,
        /** It could improve no further. */
        CONVERGED,
        /** It used all its evaluations. */
        EVALUATIONS,
        /** It used all its time. */
        TIMEOUT,
        /** It was cancelled. */
        INTERRUPTED,
        /** It had stopped gaining, though a better point may exist. */
        STALLED
    }

    /** One requirement at the valuation. */
    public static final class Result extends PropertyResult {
        private Result(Json result) {
            super(result);
        }

        /** Whether the requirement surely holds. */
        public boolean holds() {
            return get("holds").truth();
        }

        /** The number that is compared with the bound; a {@link Boolean} if there is not just one. */
        public Object value() {
            return get("value").value();
        }

        /** The value, which must be one number, or this throws {@link ClassCastException}. */
        public double number() {
            return ((Number) value()).doubleValue();
        }

        /** A proved bound on the value's absolute error. An oracle gives none. */
        public OptionalDouble error() {
            return get("error").optionalNumber();
        }
    }
}
