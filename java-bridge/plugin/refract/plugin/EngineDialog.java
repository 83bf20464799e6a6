package refract.plugin;

import java.awt.BorderLayout;
import java.awt.Font;
import java.awt.event.WindowAdapter;
import java.awt.event.WindowEvent;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import javax.swing.BorderFactory;
import javax.swing.Box;
import javax.swing.JButton;
import javax.swing.JDialog;
import javax.swing.JPanel;
import javax.swing.JProgressBar;
import javax.swing.JScrollPane;
import javax.swing.JTextArea;
import javax.swing.SwingUtilities;
import prism.PrismException;
import refract.Progress;
import refract.Refract;
import refract.RefractException;
import refract.Report;
import refract.SearchReport;
import userinterface.graph.Graph;
import userinterface.graph.GraphException;

/** One engine's window. It is modal while it is open, so the model and the selection stay what it shows. */
final class EngineDialog {
    private static final int GAP = 8;

    private final Workspace workspace;
    private final Engine engine;
    private final JDialog dialog;
    private final Form form;
    private final JTextArea output = new JTextArea(15, 84);
    private final JProgressBar bar = new JProgressBar();
    private final JButton run = new JButton("Run");
    private final JButton cancel = new JButton("Cancel");
    private final JButton apply = new JButton("Put values into editor");
    private final JButton close = new JButton("Close");

    private Thread worker;
    /** The editor's text with the values that were found, or null. */
    private String found;

    EngineDialog(Workspace workspace, Engine engine) {
        this.workspace = workspace;
        this.engine = engine;
        form = new Form(engine);
        dialog = new JDialog(workspace.window(), "Refract: " + engine.title(), true);
        layOut();
        run.addActionListener(event -> start());
        cancel.addActionListener(event -> stop());
        apply.addActionListener(event -> putIntoEditor());
        close.addActionListener(event -> dialog.setVisible(false));
        dialog.setDefaultCloseOperation(JDialog.DO_NOTHING_ON_CLOSE);
        dialog.addWindowListener(new WindowAdapter() {
            @Override
            public void windowClosing(WindowEvent event) {
                (worker == null ? close : cancel).doClick();
            }
        });
    }

    private void layOut() {
        output.setEditable(false);
        output.setFont(new Font(Font.MONOSPACED, Font.PLAIN, output.getFont().getSize()));
        bar.setStringPainted(true);
        apply.setVisible(engine.isSearch());
        Box buttons = Box.createHorizontalBox();
        buttons.add(bar);
        for (JButton button : new JButton[] {run, cancel, apply, close}) {
            buttons.add(Box.createHorizontalStrut(button.isVisible() ? GAP : 0));
            buttons.add(button);
        }
        JPanel content = new JPanel(new BorderLayout(GAP, GAP));
        content.setBorder(BorderFactory.createEmptyBorder(GAP, GAP, GAP, GAP));
        content.add(form.panel(), BorderLayout.NORTH);
        content.add(new JScrollPane(output), BorderLayout.CENTER);
        content.add(buttons, BorderLayout.SOUTH);
        dialog.setContentPane(content);
        dialog.getRootPane().setDefaultButton(run);
        dialog.pack();
    }

    void open() {
        found = null;
        output.setText("");
        form.refresh(workspace);
        showState("");
        dialog.setLocationRelativeTo(workspace.window());
        dialog.setVisible(true);
    }

    private void showState(String state) {
        boolean isRunning = worker != null;
        run.setEnabled(!isRunning);
        close.setEnabled(!isRunning);
        cancel.setEnabled(isRunning);
        apply.setEnabled(!isRunning && found != null);
        bar.setIndeterminate(isRunning);
        bar.setValue(0);
        bar.setString(state);
    }

    private void start() {
        found = null;
        output.setText("");
        try {
            Task task = workspace.task(engine);
            form.fill(task);
            Refract refract = workspace.refract();
            boolean plots = form.wantsPlot();
            worker = new Thread(() -> work(refract, task, plots), "Refract");
            workspace.begin(engine);
            worker.start();
        } catch (PrismException | UnsatisfiedLinkError failure) {
            output.setText("Error: " + failure.getMessage() + ".");
        }
        showState(worker == null ? "" : "starting");
    }

    private void stop() {
        worker.interrupt();
        cancel.setEnabled(false);
        bar.setString("cancelling");
    }

    /** Runs off the event thread, as do {@link #confirm}, {@link #print} and {@link #report}. */
    private void work(Refract refract, Task task, boolean plots) {
        String outcome = "failed";
        try (Scratch scratch = new Scratch()) {
            Workspace.awaitParsing();
            Path plot = scratch.file("plot.gra");
            if (plots) {
                task.add(Switch.PLOT, plot.toString());
            }
            task.output = engine.isSearch() ? scratch.file("found.prism") : null;
            Report report = new Runner(workspace.prism(), refract, task, this::report).run(scratch);
            boolean wasCancelled = Thread.interrupted();
            report.warnings().forEach(warning -> print("Warning: " + warning + "\n"));
            print(scratch.describe(report));
            if (report instanceof SearchReport && ((SearchReport) report).isSuccess()) {
                String text = Files.readString(task.output);
                SwingUtilities.invokeLater(() -> found = text);
                print(wasCancelled || !task.wantsConfirmation ? "" : confirm(task, (SearchReport) report));
            }
            if (Files.exists(plot)) {
                Graph graph = Graph.load(plot.toFile());
                SwingUtilities.invokeLater(() -> workspace.showPlot(graph));
            }
            outcome = wasCancelled ? "cancelled" : "done";
        } catch (RefractException failure) {
            print(failure.diagnostic());
            outcome = failure.kind() == RefractException.Kind.CANCELLED ? "cancelled" : outcome;
        } catch (InterruptedException cancelled) {
            outcome = "cancelled";
        } catch (PrismException | IOException | GraphException failure) {
            print("\nError: " + failure.getMessage() + ".");
        } finally {
            String ending = outcome;
            SwingUtilities.invokeLater(() -> finish(ending));
        }
    }

    /** PRISM cannot be interrupted, so there is nothing left to cancel. */
    private String confirm(Task task, SearchReport report) throws PrismException {
        SwingUtilities.invokeLater(() -> {
            showState("confirming with PRISM");
            cancel.setEnabled(false);
        });
        boolean holds = Confirmation.run(workspace.prism(), task, report);
        return "\n" + (holds ? "PRISM confirms it; see the Log tab." : Confirmation.DISAGREEMENT);
    }

    private void print(String text) {
        SwingUtilities.invokeLater(() -> output.append(text));
    }

    private void report(Progress progress) {
        SwingUtilities.invokeLater(() -> {
            long total = progress.total().orElse(0);
            bar.setIndeterminate(total == 0);
            bar.setValue(total == 0 ? 0 : (int) (100.0 * progress.done() / total));
            bar.setString(progress.toString());
        });
    }

    private void finish(String outcome) {
        worker = null;
        workspace.end(engine, outcome + ".");
        showState(outcome);
    }

    private void putIntoEditor() {
        try {
            workspace.setModelText(found);
            dialog.setVisible(false);
        } catch (PrismException failure) {
            output.append("\nError: " + failure.getMessage() + ".");
        }
    }
}
