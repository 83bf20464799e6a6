package refract.plugin;

import java.awt.Component;
import java.awt.Window;
import java.util.Arrays;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import javax.swing.AbstractButton;
import javax.swing.JEditorPane;
import javax.swing.JMenu;
import javax.swing.JProgressBar;
import javax.swing.JTextArea;
import javax.swing.JTextField;
import javax.swing.SwingUtilities;
import userinterface.GUIPrism;
import userinterface.model.GUITextModelEditor;
import userinterface.properties.GUIMultiProperties;

/** Works the real window as a user would. The Rust test that starts it writes the model and its three properties. */
final class GuiTest {
    private static final long PATIENCE_MILLISECONDS = 120_000;

    private static GUIMultiProperties properties;
    private static JEditorPane editor;

    private GuiTest() { }

    public static void main(String[] arguments) throws Exception {
        Thread.setDefaultUncaughtExceptionHandler((thread, failure) -> {
            failure.printStackTrace();
            System.exit(1);
        });
        Gui.main(arguments);
        properties = ask(() -> first(GUIPrism.getGUI(), GUIMultiProperties.class));
        await("the properties are loaded", () -> properties.getPropList().getNumProperties() == 3);
        editor = ask(() -> first(GUIPrism.getGUI(), GUITextModelEditor.class).getEditorPane());

        repair(0, 0.6);
        repair(1, 0.8);
        anErrorIsShown();
        aLongRunIsCancelled();
        boundsArePlotted();
        prismStillVerifies();
        System.out.println("all steps passed");
        System.exit(0);
    }

    private static void repair(int property, double expected) throws Exception {
        open(Engine.REPAIR, property);
        type("Parameters", "p=0:1");
        press("Run");
        awaitEnd("done", "PRISM confirms it");
        press("Put values into editor");
        await("the editor has p = " + expected, () -> {
            double p = Double.parseDouble(editor.getText().replaceFirst("(?s).* p = (.*?); // stays.*", "$1"));
            return p >= expected && p < expected + 1e-4;
        });
    }

    private static void anErrorIsShown() throws Exception {
        open(Engine.SYNTH, 0);
        type("Parameters", "pp");
        press("Run");
        awaitEnd("failed", "did you mean `p`");
        press("Close");
    }

    private static void aLongRunIsCancelled() throws Exception {
        open(Engine.RARE, 2);
        type("Relative error", "1e-7");
        press("Run");
        await("progress is shown", () -> first(dialog(), JProgressBar.class).getString().matches(".*: \\d.*"));
        press("Cancel");
        awaitEnd("cancelled", "");
        press("Close");
    }

    private static void boundsArePlotted() throws Exception {
        open(Engine.BOUNDS, 2);
        type("Parameters", "p=5%");
        press("Plot in the Properties tab");
        press("Run");
        awaitEnd("done", "Result: 0.6");
        press("Close");
        await("PRISM has opened the .gra file", () -> properties.getGraphHandler().getNumModels() == 1);
    }

    private static void prismStillVerifies() throws Exception {
        SwingUtilities.invokeAndWait(properties::a_verifySelected);
        await("PRISM verifies the repaired model by itself",
            () -> properties.getPropList().getProperty(2).getResultString().startsWith("0.6"));
    }

    private static void open(Engine engine, int property) throws Exception {
        await("the last dialog has closed", () -> dialog() == null);
        SwingUtilities.invokeLater(() -> {
            properties.getPropList().setSelectedIndex(property);
            Workspace.within(GUIPrism.getGUI().getJMenuBar(), JMenu.class)
                .filter(menu -> menu.getText().equals("Refract")).findFirst().orElseThrow()
                .getItem(engine.ordinal()).doClick();
        });
        await(engine.title() + " is open", () -> dialog() != null);
    }

    private static Window dialog() {
        return Arrays.stream(Window.getWindows()).filter(Window::isShowing)
            .filter(window -> String.valueOf(window.getAccessibleContext().getAccessibleName()).startsWith("Refract"))
            .findFirst().orElse(null);
    }

    private static void type(String field, String text) throws Exception {
        SwingUtilities.invokeAndWait(() -> Workspace.within(dialog(), JTextField.class)
            .filter(each -> field.equals(each.getName())).findFirst().orElseThrow().setText(text));
    }

    private static void press(String button) throws Exception {
        SwingUtilities.invokeAndWait(() -> Workspace.within(dialog(), AbstractButton.class)
            .filter(each -> button.equals(each.getText()) && each.isEnabled()).findFirst().orElseThrow().doClick());
    }

    private static void awaitEnd(String outcome, String phrase) throws Exception {
        await("the run has ended",
            () -> first(dialog(), JProgressBar.class).getString().matches("done|failed|cancelled"));
        String shown = ask(() -> first(dialog(), JProgressBar.class).getString() + "\n"
            + first(dialog(), JTextArea.class).getText());
        System.out.println(shown);
        if (!shown.startsWith(outcome) || !shown.contains(phrase)) {
            throw new AssertionError("expected " + outcome + " with \"" + phrase + "\"");
        }
    }

    private static void await(String what, Callable<Boolean> condition) throws Exception {
        long deadline = System.currentTimeMillis() + PATIENCE_MILLISECONDS;
        while (!ask(condition)) {
            if (System.currentTimeMillis() > deadline) {
                throw new AssertionError("never so: " + what);
            }
            Thread.sleep(20);
        }
        System.out.println("GUI: " + what);
    }

    private static <T> T ask(Callable<T> question) throws Exception {
        FutureTask<T> task = new FutureTask<>(question);
        SwingUtilities.invokeLater(task);
        return task.get();
    }

    private static <T> T first(Component root, Class<T> type) {
        return Workspace.within(root, type).findFirst().orElseThrow();
    }
}
