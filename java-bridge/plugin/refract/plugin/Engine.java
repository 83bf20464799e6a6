package refract.plugin;

import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;

/** What the plug-in adds to PRISM. Each is a switch and a menu item. */
enum Engine {
    SYNTH("Synthesise"),
    REPAIR("Repair"),
    BOUNDS("Perturbation bounds"),
    RARE("Simulate rare events");

    private final String title;

    Engine(String title) {
        this.title = title;
    }

    /** The engine that an argument such as {@code -repair} asks for. */
    static Optional<Engine> ofSwitch(String argument) {
        return Arrays.stream(values()).filter(engine -> argument.matches("-?" + engine)).findFirst();
    }

    String title() {
        return title;
    }

    boolean isSearch() {
        return this == SYNTH || this == REPAIR;
    }

    @Override
    public String toString() {
        return "-" + name().toLowerCase(Locale.ROOT);
    }
}
