package refract;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * Makes a {@link Model} from a matrix in compressed rows: row {@code r} has the entries from {@code rowStarts[r]} up to
 * {@code rowStarts[r + 1]}. Arrays are copied. Those whose shapes disagree throw {@link IllegalArgumentException};
 * their values are checked by the first request.
 */
public final class SparseBuilder {
    private final String type;
    private final int states;
    private final Map<String, Object> transitions = new LinkedHashMap<>();
    private final Map<String, int[]> labels = new LinkedHashMap<>(Map.of("init", new int[] {0}));
    private final List<Object> rewards = new ArrayList<>();

    private SparseBuilder(String type, int[] choiceStarts, int[] rowStarts, int[] columns, double[] weights) {
        require(columns.length == weights.length, "there must be as many weights as columns");
        requireStarts("rowStarts", rowStarts, columns.length);
        requireStarts("choiceStarts", choiceStarts, rowStarts.length - 1);
        this.type = type;
        states = choiceStarts.length - 1;
        int[] sources = new int[columns.length];
        int[] choices = new int[columns.length];
        for (int state = 0; state < states; state++) {
            for (int row = choiceStarts[state]; row < choiceStarts[state + 1]; row++) {
                Arrays.fill(sources, rowStarts[row], rowStarts[row + 1], state);
                Arrays.fill(choices, rowStarts[row], rowStarts[row + 1], row - choiceStarts[state]);
            }
        }
        transitions.put("source", sources);
        transitions.put("target", requireStates("columns", columns));
        transitions.put("weight", weights.clone());
        if (type.equals("mdp")) {
            transitions.put("choice", choices);
        }
    }

    /** A DTMC, with a row for each state. */
    public static SparseBuilder dtmc(int[] rowStarts, int[] columns, double[] probabilities) {
        return new SparseBuilder("dtmc", oneChoiceEach(rowStarts), rowStarts, columns, probabilities);
    }

    /** A CTMC, with a row for each state. The entries are rates, without a generator's negative diagonal. */
    public static SparseBuilder ctmc(int[] rowStarts, int[] columns, double[] rates) {
        return new SparseBuilder("ctmc", oneChoiceEach(rowStarts), rowStarts, columns, rates);
    }

    /** An MDP, in which state {@code s} has the rows from {@code choiceStarts[s]} up to {@code choiceStarts[s + 1]}. */
    public static SparseBuilder mdp(int[] choiceStarts, int[] rowStarts, int[] columns, double[] probabilities) {
        return new SparseBuilder("mdp", choiceStarts, rowStarts, columns, probabilities);
    }

    /** Sets the initial states, in place of state 0. */
    public SparseBuilder initial(int... members) {
        return label("init", members);
    }

    /** Names a set of states, for properties to use in double quotes. */
    public SparseBuilder label(String name, int... members) {
        labels.put(name, requireStates("the label " + name, members));
        return this;
    }

    /** Adds a reward structure, with a value for each state and one for each entry. Either array may be empty. */
    public SparseBuilder rewards(String name, double[] ofStates, double[] ofEntries) {
        rewards.add(Map.of("name", name, "states", ofStates.clone(), "transitions", ofEntries.clone()));
        return this;
    }

    /** The model as it is now. */
    public Model build() {
        return Model.source("arrays.json", JsonWriter.text(Map.of("format", "refract-model", "version", 1,
            "type", type, "states", states, "transitions", transitions, "labels", labels, "rewards", rewards)));
    }

    private static int[] oneChoiceEach(int[] rowStarts) {
        return IntStream.range(0, rowStarts.length).toArray();
    }

    private int[] requireStates(String what, int[] members) {
        require(Arrays.stream(members).allMatch(state -> state >= 0 && state < states),
            what + " must name states from 0 to " + (states - 1));
        return members.clone();
    }

    private static void requireStarts(String name, int[] starts, int end) {
        boolean ascends = IntStream.range(1, starts.length).allMatch(index -> starts[index - 1] <= starts[index]);
        require(starts.length > 1 && starts[0] == 0 && ascends && starts[starts.length - 1] == end,
            name + " must ascend from 0 to " + end);
    }

    private static void require(boolean condition, String rule) {
        if (!condition) {
            throw new IllegalArgumentException(rule);
        }
    }
}
