package refract;

import java.util.List;

/** What {@link Refract#check} found. */
public final class CheckReport extends Report {
    CheckReport(Json event) {
        super(event);
    }

    /** One for each property and point of the sweep, property by property. */
    public List<Result> results() {
        return get("results").list(Result::new);
    }

    /** One property's value. */
    public static final class Result extends PropertyResult {
        private Result(Json result) {
            super(result);
        }

        /** A {@link Boolean}, {@link Long} or {@link Double}; an {@link Interval} if initial states differ. */
        public Object value() {
            return get("value").value();
        }

        /** The value, which must be one number, or this throws {@link ClassCastException}. */
        public double number() {
            return ((Number) value()).doubleValue();
        }

        /** A proved bound on the value's absolute error. */
        public double error() {
            return get("error").number();
        }

        /** Whether a comparison lay within the error bound, so that its sides were taken as equal. */
        public boolean undecided() {
            return get("undecided").truth();
        }
    }
}
