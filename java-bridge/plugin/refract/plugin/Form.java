package refract.plugin;

import java.awt.GridBagConstraints;
import java.awt.GridBagLayout;
import java.awt.Insets;
import java.util.EnumMap;
import java.util.Map;
import javax.swing.JCheckBox;
import javax.swing.JComponent;
import javax.swing.JLabel;
import javax.swing.JPanel;
import javax.swing.JTextField;
import prism.PrismException;

/** An engine's options, as fields that take the syntax of the switches. An empty one has its default. */
final class Form {
    private final JPanel panel = new JPanel(new GridBagLayout());
    private final JTextField properties = new JTextField();
    private final JTextField constants = new JTextField();
    private final JCheckBox guaranteed = new JCheckBox("Also prove a guaranteed range");
    private final JCheckBox confirm = new JCheckBox("Confirm with PRISM", true);
    private final JTextField confirmationTime = new JTextField();
    private final JCheckBox plot = new JCheckBox("Plot in the Properties tab");
    private final Map<Switch, JTextField> fields = new EnumMap<>(Switch.class);
    private int rows;

    Form(Engine engine) {
        properties.setEditable(false);
        addRow("Selected", properties, "in the Properties tab");
        addRow("Constants", constants, "N=16,MAX=2");
        if (engine.isSearch()) {
            addField("Parameters", Switch.PARAM, "p=0.2:0.9,q=0:1");
            addField("Constraint", Switch.CONSTRAINT, "p+q<=1");
            addField("Margin", Switch.MARGIN, "1e-4, relative to a bound");
        }
        if (engine == Engine.SYNTH) {
            addField("Minimise", Switch.MINIMIZE, "R=? [ S ]");
            addField("Maximise", Switch.MAXIMIZE, "p+q");
        } else if (engine == Engine.REPAIR) {
            addField("Cost", Switch.COST, "l2, l1 or linf");
            addField("Weights", Switch.WEIGHT, "p=10,q=0.5");
        } else if (engine == Engine.BOUNDS) {
            addField("Parameters", Switch.PARAM, "mu=5%,lambda=0.9:1.1");
            addRow("", guaranteed, "");
        } else {
            addField("Method", Switch.METHOD, "auto, mc, ce, splitting or numerical");
            addField("Relative error", Switch.REL_ERROR, "0.02");
            addField("Confidence", Switch.CONFIDENCE, "0.99");
            addField("Importance", Switch.IMPORTANCE, "n1+2*n2, higher near the event");
            addField("Export paths", Switch.EXPORTPATHS, "paths.txt");
        }
        if (engine != Engine.BOUNDS) {
            addField("Seed", Switch.SEED, "repeats a run");
        }
        if (engine.isSearch()) {
            addRow("", confirm, "with its current options");
            addRow("Time to confirm", confirmationTime, "90 or 5m; by default " + Confirmation.DEFAULT_SECONDS + " s");
        }
        addRow("", plot, "");
    }

    JPanel panel() {
        return panel;
    }

    boolean wantsPlot() {
        return plot.isSelected();
    }

    void refresh(Workspace workspace) {
        properties.setText(workspace.selectedProperties());
        properties.setCaretPosition(0);
        if (constants.getText().isBlank()) {
            constants.setText(workspace.constantsTemplate());
        }
    }

    /** A constant of the template that is left empty may be a parameter, so it is no error here. */
    void fill(Task task) throws PrismException {
        task.define(constants.getText().replaceAll("\\w+\\s*=\\s*(,|$)", ""));
        fields.forEach((name, field) -> {
            if (!field.getText().isBlank()) {
                task.add(name, field.getText().trim());
            }
        });
        task.wantsConfirmation = confirm.isSelected();
        if (!confirmationTime.getText().isBlank()) {
            task.confirmationSeconds = Task.seconds("The time to confirm", confirmationTime.getText().trim());
        }
        if (guaranteed.isSelected()) {
            task.add(Switch.GUARANTEED, "");
        }
    }

    private void addField(String title, Switch name, String example) {
        fields.put(name, new JTextField());
        addRow(title, fields.get(name), example);
    }

    private void addRow(String title, JComponent field, String example) {
        JLabel label = new JLabel(title);
        label.setLabelFor(field);
        field.setName(title);
        JLabel hint = new JLabel(example);
        hint.setEnabled(false);
        GridBagConstraints cell = new GridBagConstraints();
        cell.gridy = rows++;
        cell.insets = new Insets(2, 4, 2, 4);
        cell.fill = GridBagConstraints.HORIZONTAL;
        for (JComponent part : new JComponent[] {label, field, hint}) {
            cell.weightx = part == field ? 1 : 0;
            panel.add(part, cell);
        }
    }
}
