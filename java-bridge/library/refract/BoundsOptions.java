package refract;

/** The options of {@link Refract#bounds}. */
public final class BoundsOptions extends Options<BoundsOptions> {
    /** Options that all have their defaults. */
    public BoundsOptions() { }

    /** Names imprecise constants, as in {@code mu=5%,lambda=0.9:1.1}. */
    public BoundsOptions parameters(String ranges) {
        return add("param", ranges);
    }

    /** Names an imprecise constant, with a range around its nominal value. */
    public BoundsOptions parameter(String name, double low, double high) {
        return parameters(name + "=" + low + ":" + high);
    }

    /** Also proves an interval that contains the true range. */
    public BoundsOptions guaranteed() {
        return option("guaranteed", true);
    }
}
