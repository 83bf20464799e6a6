package refract;

import static refract.Tests.COIN;
import static refract.Tests.near;
import static refract.Tests.require;
import static refract.Tests.same;
import static refract.Tests.thrown;

import java.util.List;
import java.util.Map;

/** Searches that call back into Java. */
final class OracleTests {
    private OracleTests() { }

    private static Oracle oracle(Answers answers, Question... questions) {
        return new Oracle() {
            @Override
            public List<Question> questions() {
                return List.of(questions);
            }

            @Override
            public List<?> answer(Map<String, Object> valuation) throws InvalidValuationException {
                try {
                    return answers.at((Double) valuation.get("p"));
                } catch (RefractException failure) {
                    throw new IllegalStateException(failure);
                }
            }
        };
    }

    private static RepairOptions anyP() {
        return new RepairOptions().parameter("p", 0, 1).seed(1);
    }

    static void everyKindOfBoundLeadsARepair(Refract refract) throws RefractException {
        Map<Question, Double> least = Map.of(Question.atLeast("p*p", 0.49).ofProbability(), 0.7,
            Question.above("p*p", 0.25), 0.5, Question.atMost("p*p", 0.04), 0.2, Question.below("p*p", 0.01), 0.1);
        for (Map.Entry<Question, Double> each : least.entrySet()) {
            RepairReport report = refract.repair(COIN, anyP(), oracle(p -> List.of(p * p), each.getKey()));
            near(report.valuation().get("p"), each.getValue(), 1e-4);
        }
    }

    static void truthsObjectivesAndInvalidPointsLeadASynthesis(Refract refract) throws RefractException {
        Answers answers = p -> {
            if (p < 0.3) {
                throw new Oracle.InvalidValuationException("too small");
            }
            return List.of(p < 0.9, p > 0.8 ? Double.NEGATIVE_INFINITY : p * (1.2 - p));
        };
        Oracle oracle = oracle(answers, Question.holds("small"), Question.maximize("gain"));
        SearchReport report = refract.synth(COIN, new SynthOptions().parameter("p", 0, 1).seed(1), oracle);
        near(report.valuation().get("p"), 0.6, 0.01);
    }

    static void anOracleMayUseTheSameSession(Refract refract) throws RefractException {
        Answers answers = p -> List.of(refract.check(COIN,
            new CheckOptions().property("P=? [ F s=2 ]").constant("p", p).threads(1)).results().get(0).number());
        Oracle oracle = oracle(answers, Question.atMost("tails", 0.5));
        near(refract.repair(COIN, anyP().threads(1), oracle).cost(), 0.0625, 1e-3);
    }

    static void anOraclesFaultsReachTheCaller(Refract refract) {
        Question question = Question.atLeast("p", 0.5);
        thrown(ArithmeticException.class, () -> refract.repair(COIN, anyP(), oracle(p -> {
            throw new ArithmeticException();
        }, question)));
        thrown(IllegalArgumentException.class, () -> refract.repair(COIN, anyP(), oracle(p -> List.of("1"), question)));
        thrown(RefractException.class, () -> refract.repair(COIN, anyP(), oracle(p -> List.of(p, p), question)));
    }

    static void anInterruptedSearchReportsItsBestPoint(Refract refract) throws RefractException {
        RepairReport report = refract.repair(COIN, anyP(), oracle(p -> {
            if (p > 0.5) {
                Thread.currentThread().interrupt();
            }
            return List.of(p);
        }, Question.atLeast("p", 0.5)));
        same(report.stop(), SearchReport.Stop.INTERRUPTED);
        require(Thread.interrupted() && report.isSuccess(), report);
    }

    private interface Answers {
        List<?> at(double p) throws Oracle.InvalidValuationException, RefractException;
    }
}
