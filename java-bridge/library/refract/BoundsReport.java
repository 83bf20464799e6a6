package refract;

import java.util.List;
import java.util.Map;
import java.util.Optional;

/** What {@link Refract#bounds} found. */
public final class BoundsReport extends Report {
    BoundsReport(Json event) {
        super(event);
    }

    /** One for each property and point of the sweep, property by property. */
    public List<Result> results() {
        return get("results").list(Result::new);
    }

    /** How far one property's value moves. An MDP has only the guaranteed range. */
    public static final class Result extends PropertyResult {
        private Result(Json result) {
            super(result);
        }

        /** The value at the nominal point. */
        public double value() {
            return get("value").number();
        }

        /** A proved bound on the value's absolute error. */
        public double error() {
            return get("error").number();
        }

        /** The derivative by each parameter. */
        public Map<String, Double> gradient() {
            return get("gradient").map(Json::number);
        }

        /** The second derivative by each pair of parameters. */
        public Map<String, Map<String, Double>> hessian() {
            return get("hessian").map(row -> row.map(Json::number));
        }

        /** An estimate: the range of the linear Taylor polynomial. */
        public Optional<Interval> linear() {
            return get("linear").optional(Json::interval);
        }

        /** An estimate: the range of the quadratic Taylor polynomial. */
        public Optional<Interval> quadratic() {
            return get("quadratic").optional(Json::interval);
        }

        /** An estimate: the true results at the two corners that the gradient points to. */
        public Optional<Interval> heuristic() {
            return get("heuristic").optional(Json::interval);
        }

        /** After {@link BoundsOptions#guaranteed}: an interval that is proved to contain the true range. */
        public Optional<Interval> guaranteed() {
            return get("guaranteed").optional(Json::interval);
        }
    }
}
