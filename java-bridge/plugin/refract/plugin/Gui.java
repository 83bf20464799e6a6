package refract.plugin;

import javax.swing.JMenu;
import javax.swing.SwingUtilities;
import userinterface.GUIPrism;

/** {@code xprism-refract}: PRISM's GUI with a Refract menu. */
public final class Gui {
    private Gui() { }

    /** Takes the arguments of {@code xprism}. */
    public static void main(String[] arguments) {
        GUIPrism.main(arguments);
        SwingUtilities.invokeLater(() -> addMenu(GUIPrism.getGUI()));
    }

    private static void addMenu(GUIPrism window) {
        Workspace workspace = new Workspace(window);
        JMenu menu = new JMenu("Refract");
        menu.setMnemonic('R');
        for (Engine engine : Engine.values()) {
            EngineDialog dialog = new EngineDialog(workspace, engine);
            menu.add(engine.title() + "...").addActionListener(event -> dialog.open());
        }
        window.getJMenuBar().add(menu);
        window.getJMenuBar().revalidate();
    }
}
