package refract.plugin;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import prism.PrismException;
import refract.Options;

/** What the user asked for, on the command line or in a dialog. */
final class Task {
    final Engine engine;
    final Map<Switch, List<String>> switches = new EnumMap<>(Switch.class);
    final Map<String, String> constants = new LinkedHashMap<>();
    /** Properties by name or by position from 1. None means all. */
    final List<String> selection = new ArrayList<>();

    ModelSource model;
    String propertiesName;
    String properties;
    /** Where a search writes the model that it finds, or null. */
    Path output;
    /** Whether PRISM is the oracle even for what Refract could evaluate. */
    boolean wantsOracle;
    /** Whether PRISM checks what a search has found. */
    boolean wantsConfirmation = true;

    Task(Engine engine) {
        this.engine = engine;
    }

    void add(Switch name, String value) {
        switches.computeIfAbsent(name, unused -> new ArrayList<>()).add(value);
    }

    /** The switch's last value, or null. */
    String last(Switch name) {
        List<String> values = switches.get(name);
        return values == null ? null : values.get(values.size() - 1);
    }

    /** Takes a list such as {@code N=16,p=0.5}. */
    void define(String definitions) throws PrismException {
        for (String definition : definitions.trim().split("\\s*,\\s*")) {
            String[] sides = definition.split("\\s*=\\s*", 2);
            if (definition.isEmpty()) {
                continue;
            } else if (sides.length < 2 || sides[1].isEmpty()) {
                throw new PrismException("\"" + definition + "\" gives no value; write constants as N=16,p=0.5");
            } else if (constants.put(sides[0], sides[1]) != null) {
                throw new PrismException("The constant \"" + sides[0] + "\" is given twice");
            }
        }
    }

    <T extends Options<T>> T applyTo(T options) throws PrismException {
        for (Map.Entry<Switch, List<String>> given : switches.entrySet()) {
            options.option(given.getKey().key(), given.getKey().value(given.getValue()));
        }
        constants.forEach((name, value) -> options.constants(name + "=" + value));
        selection.forEach(options::select);
        return options.propertiesSource(propertiesName, properties);
    }
}
