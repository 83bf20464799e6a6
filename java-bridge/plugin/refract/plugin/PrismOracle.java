package refract.plugin;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import parser.ast.Property;
import parser.type.TypeBool;
import prism.Prism;
import prism.PrismException;
import prism.PrismNotSupportedException;
import refract.Oracle;
import refract.Question;

/** PRISM, which builds and checks the model for each valuation that Refract's search proposes. */
final class PrismOracle implements Oracle {
    private static final Pattern NAME = Pattern.compile("(?<![\\w.])[A-Za-z_]\\w*");

    private final Prism prism;
    private final Task task;
    private final String objective;
    private final List<Requirement> requirements = new ArrayList<>();
    private final List<Question> questions = new ArrayList<>();

    /** The parameters are the text of {@code -param}, with the content of any file that it names. */
    PrismOracle(Prism prism, Task task, String parameters) throws PrismException {
        this.prism = prism;
        this.task = task;
        if (task.switches.containsKey(Switch.MINIMIZE) && task.switches.containsKey(Switch.MAXIMIZE)) {
            throw new PrismException("Give either -minimize or -maximize");
        }
        boolean isLeast = task.switches.containsKey(Switch.MINIMIZE);
        String given = task.last(isLeast ? Switch.MINIMIZE : Switch.MAXIMIZE);
        Checker checker = new Checker(prism, task, task.model, given);
        // Refract itself evaluates an objective that has only parameters in it, and knows its slopes.
        objective = given == null || checker.objective().getExpression().isConstant() ? null : given;
        checker.bind(Map.of(), names(parameters));
        for (Property property : checker.requirements()) {
            if (!(property.getExpression().getType() instanceof TypeBool)) {
                throw new PrismException(property + " is no requirement; give it a bound, as in P>=0.9 [ ... ]");
            }
            Requirement requirement = checker.analyse(property);
            requirements.add(requirement);
            questions.add(requirement.question());
        }
        if (objective != null) {
            questions.add(isLeast ? Question.minimize(objective) : Question.maximize(objective));
        }
    }

    private static Set<String> names(String parameters) {
        String withoutRanges = parameters.replaceAll("=[^,\n]*", "");
        return NAME.matcher(withoutRanges).results().map(MatchResult::group).collect(Collectors.toSet());
    }

    boolean hasObjective() {
        return objective != null;
    }

    @Override
    public List<Question> questions() {
        return questions;
    }

    @Override
    public List<?> answer(Map<String, Object> valuation) throws InvalidValuationException {
        try {
            Checker checker = new Checker(prism, task, task.model, objective);
            checker.bind(valuation);
            List<Object> answers = new ArrayList<>();
            for (Requirement requirement : requirements) {
                answers.add(requirement.answer(checker));
            }
            if (objective != null) {
                answers.add(Requirement.number(checker.check(checker.objective()).getResult()));
            }
            return answers;
        } catch (PrismNotSupportedException cause) {
            throw new Refusal(cause);
        } catch (PrismException cause) {
            throw new InvalidValuationException("PRISM: " + cause.getMessage());
        }
    }

    /** PRISM cannot check the task at any valuation. It is unchecked, so that it ends the search. */
    static final class Refusal extends RuntimeException {
        private static final long serialVersionUID = 1;

        Refusal(PrismException cause) {
            super(cause);
        }

        PrismException reason() {
            return (PrismException) getCause();
        }
    }
}
