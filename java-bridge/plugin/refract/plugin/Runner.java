package refract.plugin;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.Consumer;
import prism.ModelType;
import prism.Prism;
import prism.PrismDevNullLog;
import prism.PrismException;
import prism.PrismLog;
import refract.BoundsOptions;
import refract.Model;
import refract.Options;
import refract.Progress;
import refract.Refract;
import refract.RefractException;
import refract.RepairOptions;
import refract.Report;
import refract.SearchOptions;
import refract.SearchReport;
import refract.SimulateOptions;
import refract.SynthOptions;

/** Runs a task: PRISM loads it, Refract does the work, and the report goes to PRISM's log. */
final class Runner {
    private static final Set<ModelType> REFRACTS_TYPES = Set.of(ModelType.DTMC, ModelType.CTMC, ModelType.MDP);

    private final Prism prism;
    private final Refract refract;
    private final Task task;
    private final Consumer<Progress> listener;
    private ModelType type;

    Runner(Prism prism, Refract refract, Task task, Consumer<Progress> listener) {
        this.prism = prism;
        this.refract = refract;
        this.task = task;
        this.listener = listener;
    }

    Report run(Scratch scratch) throws PrismException, RefractException, IOException {
        PrismLog log = prism.getMainLog();
        Checker loaded = new Checker(prism, task, task.model);
        type = prism.getModelType();
        log.printSeparator();
        log.println("\nRefract: " + task.engine.title());
        loaded.requirements().forEach(property -> log.println("Property: " + property));
        log.flush();

        long start = System.nanoTime();
        Report report = work(task.model.forRefract(scratch));
        report.warnings().forEach(log::printWarning);
        log.print("\n" + scratch.describe(report));
        log.println(String.format(Locale.ROOT, "\nTime for Refract: %.3f seconds.", (System.nanoTime() - start) / 1e9));
        log.flush();
        return report;
    }

    private Report work(Model model) throws PrismException, RefractException, IOException {
        if (task.engine == Engine.BOUNDS) {
            return refract.bounds(model, fill(new BoundsOptions()));
        }
        if (task.engine == Engine.RARE) {
            return refract.simulate(model, fill(new SimulateOptions()));
        }
        if (!task.wantsOracle) {
            try {
                return task.engine == Engine.SYNTH
                    ? refract.synth(model, fillSearch(new SynthOptions()))
                    : refract.repair(model, fillSearch(new RepairOptions()));
            } catch (RefractException failure) {
                if (failure.kind() != RefractException.Kind.UNSUPPORTED || !canAskPrism()) {
                    throw failure;
                }
                prism.getMainLog().println("\nRefract does not evaluate this itself: " + failure.getMessage() + ".");
            }
        }
        return searchWithPrism(model);
    }

    private boolean canAskPrism() {
        return task.model instanceof LanguageModel && !task.switches.containsKey(Switch.CONTROLLABLE)
            && !task.switches.containsKey(Switch.PROVE);
    }

    private SearchReport searchWithPrism(Model model) throws PrismException, RefractException, IOException {
        if (!canAskPrism()) {
            throw new PrismException("-oracle needs a model in PRISM's language, and no -controllable or -prove");
        }
        PrismLog log = prism.getMainLog();
        log.println("\nSearching with PRISM as the oracle...");
        log.flush();
        TightSettings settings = new TightSettings(prism);
        prism.setMainLog(new PrismDevNullLog());
        try {
            PrismOracle oracle = new PrismOracle(prism, task, parameters());
            if (oracle.hasObjective()) {
                task.switches.keySet().removeAll(Set.of(Switch.MINIMIZE, Switch.MAXIMIZE));
            }
            return task.engine == Engine.SYNTH
                ? refract.synth(model, fillSearch(new SynthOptions()), oracle)
                : refract.repair(model, fillSearch(new RepairOptions()), oracle);
        } catch (PrismOracle.Refusal refusal) {
            throw refusal.reason();
        } finally {
            prism.setMainLog(log);
            settings.restore();
        }
    }

    private String parameters() throws IOException {
        StringBuilder text = new StringBuilder();
        for (String item : String.join(",", task.switches.getOrDefault(Switch.PARAM, List.of())).split(",")) {
            text.append(item.startsWith("@") ? Files.readString(Path.of(item.substring(1))) : item).append('\n');
        }
        return text.toString();
    }

    /** Refract takes the type that PRISM has settled on, so that both speak of one model. */
    private <T extends Options<T>> T fill(T options) throws PrismException {
        if (REFRACTS_TYPES.contains(type)) {
            options.option(type.name().toLowerCase(Locale.ROOT), true);
        }
        return task.applyTo(options).onProgress(listener);
    }

    private <T extends SearchOptions<T>> T fillSearch(T options) throws PrismException {
        return task.output == null ? fill(options) : fill(options).output(task.output);
    }
}
