package refract;

import java.util.List;
import java.util.Map;

/**
 * Another model checker, for properties or models that Refract does not evaluate. It is called on the thread that made
 * the request. An unchecked exception from it ends the search and reaches the caller as it is.
 */
public interface Oracle {
    /** What it can say about a valuation, and what is wanted of each answer. Called once. */
    List<Question> questions();

    /**
     * Answers the questions at one valuation.
     *
     * @param valuation each parameter's value: a {@link Boolean}, a {@link Long} or a {@link Double}
     * @return a {@link Boolean} or a {@link Number} for each question, in their order
     * @throws InvalidValuationException to have the search pass over this valuation
     */
    List<?> answer(Map<String, Object> valuation) throws InvalidValuationException;

    /** A valuation gives no valid model or no result. */
    final class InvalidValuationException extends Exception {
        private static final long serialVersionUID = 1;

        /** The reason reaches the user if no valuation is valid. */
        public InvalidValuationException(String reason) {
            super(reason);
        }
    }
}
