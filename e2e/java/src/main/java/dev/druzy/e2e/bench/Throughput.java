package dev.druzy.e2e.bench;

import dev.druzy.e2e.cluster.Member;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.LongSupplier;
import java.util.stream.DoubleStream;

/** How fast some work goes, and the servers' CPU for each unit of it, over several rounds. */
record Throughput(Spread perSecond, Spread cpuMicros) {
  /** Short against a round, for asking whether its last event has arrived. */
  static final Duration POLL = Duration.ofMillis(10);

  /** {@code round} returns how many units it did. It is first repeated for as long as the warm-up. */
  static Throughput measure(String label, List<Member> servers, Duration warmUp, int rounds, LongSupplier round) {
    System.out.println(label + ": warming up");
    for (long start = System.nanoTime(); System.nanoTime() - start < warmUp.toNanos();) {
      round.getAsLong();
    }
    double[] rates = new double[rounds];
    double[] costs = new double[rounds];
    for (int index = 0; index < rounds; index++) {
      long cpuBefore = Contender.cpuNanos(servers);
      long start = System.nanoTime();
      long units = round.getAsLong();
      rates[index] = units * 1e9 / (System.nanoTime() - start);
      costs[index] = (Contender.cpuNanos(servers) - cpuBefore) / 1e3 / units;
      System.out.printf(Locale.ROOT, "%s: %,.0f a second, %.1f us of server CPU each%n", label, rates[index],
          costs[index]);
    }
    return new Throughput(Spread.of(DoubleStream.of(rates)), Spread.of(DoubleStream.of(costs)));
  }

  /** Prints the table, and demands that Druzy is the faster. */
  static void compare(String units, Map<Product, Throughput> figures, Verdicts verdicts) {
    Table table = new Table("Product", units + " a second", "Server CPU for each, us");
    figures.forEach((product, its) -> table.row(product, its.perSecond().format(0), its.cpuMicros().format(1)));
    table.print();
    if (figures.size() == 2) {
      double ratio = figures.get(Product.DRUZY).perSecond().median() / figures.get(Product.GEODE).perSecond().median();
      verdicts.add(units.toLowerCase(Locale.ROOT) + " a second, Druzy / Geode", ratio, "above 1", ratio > 1);
    }
  }
}
