package refract;

import java.util.Map;
import java.util.OptionalDouble;

/** What {@link Refract#repair} found. */
public final class RepairReport extends SearchReport {
    RepairReport(Json event) {
        super(event);
    }

    /** The parameters' nominal values. */
    public Map<String, Object> original() {
        return get("original").map(Json::value);
    }

    /** The cost of going from {@link #original} to {@link #valuation}. */
    public double cost() {
        return get("cost").number();
    }

    /** After {@link RepairOptions#prove}: no valuation that meets the requirements costs less. */
    public OptionalDouble costLowerBound() {
        return get("cost_lower_bound").optionalNumber();
    }
}
