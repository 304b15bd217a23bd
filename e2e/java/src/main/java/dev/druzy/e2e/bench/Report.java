package dev.druzy.e2e.bench;

import dev.druzy.e2e.bench.Contender.Round;
import dev.druzy.e2e.bench.Load.Operation;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.stream.Collectors;

/** Prints the figures as a Markdown table, and holds them against the targets. */
final class Report {
  private static final double GET_CPU_RATIO = 2.0 / 3;
  private static final double PUT_CPU_RATIO = 1.0 / 3;
  private static final double BYTES_PER_ENTRY = 64;

  private Report() {}

  /** Druzy comes first, then Geode if it ran. */
  static void print(Options options, List<Contender> contenders, Verdicts verdicts) {
    System.out.printf(Locale.ROOT, "%n%d threads, %,d entries, %d cores; median (lowest to highest) of %d rounds "
        + "of %d s%n%n", options.threads(), options.entries(), Runtime.getRuntime().availableProcessors(),
        options.rounds(), options.round().toSeconds());
    row("", contenders, contender -> contender.name);
    System.out.println("|" + "-".repeat(44) + "|" + ("-".repeat(32) + "|").repeat(contenders.size()));
    for (Operation operation : Operation.values()) {
      String label = operation.name().toLowerCase(Locale.ROOT) + ": ";
      row(label + "operations a second", contenders, each -> each.spread(operation, Round::perSecond).format(0));
      row(label + "p99, ms", contenders, each -> each.spread(operation, Round::p99Millis).format(2));
      row(label + "server CPU an operation, us", contenders,
          each -> each.spread(operation, Round::cpuMicros).format(1));
      if (contenders.size() > 1) {
        row(label + "cores used by the idle product", contenders,
            each -> each.spread(operation, Round::rivalCores).format(3));
      }
    }
    row("bytes an entry beyond key and value", contenders,
        each -> String.format(Locale.ROOT, "%.1f", each.bytesPerEntry()));
    System.out.printf(Locale.ROOT, "%nBytes are for each stored copy, from the growth over %,d entries of resident "
        + "memory (Druzy) or live heap (Geode).%n%n", options.memoryEntries());

    Contender druzy = contenders.get(0);
    // Less than nothing means that the entries went into memory freed earlier, and so were not measured.
    verdicts.add("bytes an entry", druzy.bytesPerEntry(), "under 64",
        druzy.bytesPerEntry() > 0 && druzy.bytesPerEntry() < BYTES_PER_ENTRY);
    if (contenders.size() == 1) {
      System.out.println("NOT CHECKED: the CPU targets, which need Geode");
      return;
    }
    double get = cpuRatio(Operation.GET, druzy, contenders.get(1));
    double put = cpuRatio(Operation.PUT, druzy, contenders.get(1));
    verdicts.add("server CPU a get, Druzy / Geode", get, "at most 2/3", get <= GET_CPU_RATIO);
    verdicts.add("server CPU a put, Druzy / Geode", put, "at most 1/3", put <= PUT_CPU_RATIO);
  }

  private static double cpuRatio(Operation operation, Contender druzy, Contender geode) {
    return druzy.spread(operation, Round::cpuMicros).median() / geode.spread(operation, Round::cpuMicros).median();
  }

  private static void row(String label, List<Contender> contenders, Function<Contender, String> cell) {
    System.out.printf("| %-42s |%s%n", label,
        contenders.stream().map(each -> " %-30s |".formatted(cell.apply(each))).collect(Collectors.joining()));
  }
}
