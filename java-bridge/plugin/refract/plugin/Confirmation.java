package refract.plugin;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import parser.ast.Property;
import prism.ModelType;
import prism.Prism;
import prism.PrismException;
import prism.PrismLog;
import refract.SearchReport;

/** PRISM's own check of the model that a search found. */
final class Confirmation {
    static final String DISAGREEMENT = "PRISM does not confirm the valuation. If it lies close to its bound, give PRISM"
        + " a smaller epsilon or interval iteration, or ask for a slightly stricter bound.";

    private Confirmation() { }

    /** Whether the search changes transitions rather than constants, so that PRISM must read the model it writes. */
    static boolean needsFiles(Task task) {
        return task.model instanceof Matrices || task.switches.containsKey(Switch.CONTROLLABLE);
    }

    /** Gives whether PRISM finds that every requirement holds. PRISM must still have the task's model. */
    static boolean run(Prism prism, Task task, SearchReport report) throws PrismException {
        PrismLog log = prism.getMainLog();
        log.printSeparator();
        log.println("\nConfirming with PRISM's own engine...");
        TightSettings settings = new TightSettings(prism);
        try {
            boolean fromFiles = needsFiles(task);
            ModelSource model = fromFiles ? written(report.files(), prism.getModelType()) : task.model;
            Checker checker = new Checker(prism, task, model);
            checker.bind(fromFiles ? Map.of() : report.valuation());
            boolean allHold = true;
            for (Property property : checker.requirements()) {
                allHold &= holds(checker, property, log);
            }
            return allHold;
        } finally {
            settings.restore();
            log.flush();
        }
    }

    private static ModelSource written(List<Path> files, ModelType type) {
        if (files.stream().noneMatch(Matrices::isOneOfThem)) {
            return LanguageModel.ofFile(files.get(0), type);
        }
        Matrices matrices = new Matrices();
        matrices.setType(type);
        files.forEach(file -> matrices.add(Matrices.extension(file), file));
        return matrices;
    }

    /** For some models, such as PTAs, PRISM gives numbers but compares none with a bound. */
    private static boolean holds(Checker checker, Property property, PrismLog log) throws PrismException {
        try {
            return Boolean.TRUE.equals(checker.check(property).getResult());
        } catch (PrismException cause) {
            Requirement requirement = checker.analyse(property);
            if (!requirement.hasNumber()) {
                throw cause;
            }
            log.println("\nPRISM gives no verdict (" + cause.getMessage() + "), so it is asked for the number.");
            boolean holds = requirement.isMetBy((Double) requirement.answer(checker));
            log.println("\nCompared with the bound of " + property + "\n\nResult: " + holds);
            return holds;
        }
    }
}
