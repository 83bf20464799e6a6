package refract;

/** The options of {@link Refract#check}. */
public final class CheckOptions extends Options<CheckOptions> {
    /** Options that all have their defaults. */
    public CheckOptions() { }
}
