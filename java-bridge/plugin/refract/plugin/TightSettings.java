package refract.plugin;

import prism.Prism;
import prism.PrismException;

/**
 * Makes PRISM iterate further than it does by default, for a while. A cheapest repair lies right at its bound, where
 * six digits cannot tell true from false. A setting that the user has changed stays as it is.
 */
final class TightSettings {
    private static final double DEFAULT_EPSILON = 1e-6;
    private static final int DEFAULT_ITERATIONS = 10_000;
    private static final double EPSILON = 1e-12;
    private static final int ITERATIONS = 1_000_000;

    private final Prism prism;
    private final double epsilon;
    private final int iterations;

    TightSettings(Prism prism) throws PrismException {
        this.prism = prism;
        epsilon = prism.getTermCritParam();
        iterations = prism.getMaxIters();
        prism.setTermCritParam(epsilon == DEFAULT_EPSILON ? EPSILON : epsilon);
        prism.setMaxIters(iterations == DEFAULT_ITERATIONS ? ITERATIONS : iterations);
    }

    void restore() throws PrismException {
        prism.setTermCritParam(epsilon);
        prism.setMaxIters(iterations);
    }
}
