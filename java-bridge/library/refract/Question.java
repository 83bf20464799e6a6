package refract;

import java.util.Map;
import java.util.Objects;

/**
 * A requirement that an {@link Oracle} checks, or a term of the objective that it computes. The property is only what
 * reports call it. A number leads a search far better than a truth.
 */
public final class Question {
    private final String property;
    private final String kind;
    private final Double bound;
    private final boolean probability;

    private Question(String property, String kind, Double bound, boolean probability) {
        this.property = Objects.requireNonNull(property);
        this.kind = kind;
        this.bound = bound;
        this.probability = probability;
    }

    /** The answer is a Boolean, and must be true. */
    public static Question holds(String property) {
        return new Question(property, "Holds", null, false);
    }

    /** The answer is a number, and must be at least the bound. */
    public static Question atLeast(String property, double bound) {
        return bounded(property, "AtLeast", bound);
    }

    /** It must be greater than the bound. */
    public static Question above(String property, double bound) {
        return bounded(property, "Above", bound);
    }

    /** It must be at most the bound. */
    public static Question atMost(String property, double bound) {
        return bounded(property, "AtMost", bound);
    }

    /** It must be less than the bound. */
    public static Question below(String property, double bound) {
        return bounded(property, "Below", bound);
    }

    /** It is a term of the sum to make least. */
    public static Question minimize(String property) {
        return new Question(property, "Minimize", null, false);
    }

    /** It is a term of the sum to make greatest. */
    public static Question maximize(String property) {
        return new Question(property, "Maximize", null, false);
    }

    /** The same question about a probability, which the search then follows over many orders of magnitude. */
    public Question ofProbability() {
        return new Question(property, kind, bound, true);
    }

    private static Question bounded(String property, String kind, double bound) {
        if (!Double.isFinite(bound)) {
            throw new IllegalArgumentException("the bound of " + property + " is " + bound);
        }
        return new Question(property, kind, bound, false);
    }

    Map<String, Object> fields() {
        return bound == null
            ? Map.of("property", property, "kind", kind, "probability", probability)
            : Map.of("property", property, "kind", kind, "probability", probability, "bound", bound);
    }
}
