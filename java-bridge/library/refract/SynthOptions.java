package refract;

/** The options of {@link Refract#synth}. */
public final class SynthOptions extends SearchOptions<SynthOptions> {
    /** Options that all have their defaults. */
    public SynthOptions() { }
}
