package dev.druzy.e2e.bench;

import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.IndexSpec;
import dev.druzy.e2e.cluster.RegionSpec;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.ToDoubleFunction;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.query.Query;
import org.apache.geode.cache.query.QueryException;

/** Three kinds of query over PDX entries. One product runs at a time, so that each has the machine's memory. */
final class Queries {
  static final String USAGE = """
      Usage: e2e/run bench queries [OPTIONS]

      A filtered scan, a GROUP BY and indexed lookups on a PARTITION_REDUNDANT region of three servers, against
      Druzy and then Geode. Every answer is checked.

        --entries 1000000   PDX entries of ten fields
        --threads 8         Client threads for lookups; the other queries run one at a time
        --geode-warm-up 25  Seconds of each kind of query before Geode is measured
        --druzy-warm-up 5   The same for Druzy, which has no compiler to warm
        --rounds 5          Rounds for each kind of query
        --round-seconds 2   The least length of each
        --druzy-only        Leave Geode out, and give no verdicts
        --geode-only        Leave Druzy out, and give no verdicts
      """;

  private static final RegionSpec REGION = new RegionSpec("sales", RegionShortcut.PARTITION_REDUNDANT)
      .withIndexes(List.of(IndexSpec.range("by-account", "account")));
  private static final int READ_TIMEOUT_MILLIS = 600_000;

  /** The time and the servers' CPU for each query. */
  private record Round(double millis, double cpuMillis) {}

  private record Figures(List<Round> scans, List<Round> groupings, List<Round> lookups) {}

  private final String name;
  private final Cluster cluster;
  private final Flags flags;

  private Queries(String name, Cluster cluster, Flags flags) {
    this.name = name;
    this.cluster = cluster;
    this.flags = flags;
  }

  static void run(Flags flags, Verdicts verdicts) {
    Sales sales = new Sales(flags.number("--entries"));
    Map<Product, Figures> products = Product.measureEach(flags, product -> {
      try (Cluster cluster = product.start("queries")) {
        return new Queries(product.toString(), cluster, flags).measure(sales, product.warmUp(flags));
      }
    });
    print(products);
    if (products.size() == 2) {
      judge(products.get(Product.DRUZY), products.get(Product.GEODE), verdicts);
    }
  }

  private static void print(Map<Product, Figures> products) {
    Table table = new Table("Product", "Filtered scan, ms", "GROUP BY, ms", "Lookups a second",
        "Server CPU a lookup, us");
    products.forEach((name, figures) -> table.row(name, spread(figures.scans(), Round::millis).format(1),
        spread(figures.groupings(), Round::millis).format(1),
        spread(figures.lookups(), round -> 1e3 / round.millis()).format(0),
        spread(figures.lookups(), round -> round.cpuMillis() * 1e3).format(0)));
    table.print();
  }

  private static void judge(Figures druzy, Figures geode, Verdicts verdicts) {
    double scan = ratio(geode.scans(), druzy.scans(), Round::millis);
    verdicts.add("time of a filtered scan, Geode / Druzy", scan, "at least 5", scan >= 5);
    double grouping = ratio(geode.groupings(), druzy.groupings(), Round::millis);
    verdicts.add("time of a GROUP BY, Geode / Druzy", grouping, "at least 5", grouping >= 5);
    double lookup = ratio(druzy.lookups(), geode.lookups(), Round::cpuMillis);
    verdicts.add("server CPU an indexed lookup, Druzy / Geode", lookup, "at most 0.5", lookup <= 0.5);
  }

  private static double ratio(List<Round> above, List<Round> below, ToDoubleFunction<Round> figure) {
    return spread(above, figure).median() / spread(below, figure).median();
  }

  private static Spread spread(List<Round> rounds, ToDoubleFunction<Round> figure) {
    return Spread.of(rounds.stream().mapToDouble(figure));
  }

  private Figures measure(Sales sales, Duration warmUp) {
    try (ClientCache cache = cluster.clientFactory().setPdxReadSerialized(true).setPoolReadTimeout(READ_TIMEOUT_MILLIS)
        .setPoolIdleTimeout(-1).setPoolLoadConditioningInterval(-1).create()) {
      System.out.println(name + ": filling");
      cluster.createRegion(REGION);
      Load.fill(cache.<String, Object>createClientRegionFactory(ClientRegionShortcut.PROXY).create(REGION.path()),
          flags.number("--entries"), id -> sales.entry(cache, id));
      Query scan = cache.getQueryService().newQuery(Sales.SCAN);
      Query groups = cache.getQueryService().newQuery(Sales.GROUPS);
      Query lookup = cache.getQueryService().newQuery(Sales.LOOKUP);
      return new Figures(
          rounds("scan", 1, warmUp, () -> {
            int score = ThreadLocalRandom.current().nextInt(Sales.SCORES);
            sales.checkScan(score, execute(scan, score));
          }),
          rounds("GROUP BY", 1, warmUp, () -> sales.checkGroups(execute(groups))),
          rounds("lookup", flags.number("--threads"), warmUp, () -> {
            int account = ThreadLocalRandom.current().nextInt(sales.accounts());
            sales.checkLookup(account, execute(lookup, Sales.account(account)));
          }));
    }
  }

  private List<Round> rounds(String kind, int threads, Duration warmUp, Runnable query) {
    repeat(threads, warmUp, query);
    Contender.awaitQuiet(name, cluster);
    List<Round> rounds = new ArrayList<>();
    while (rounds.size() < flags.number("--rounds")) {
      Round round = repeat(threads, flags.seconds("--round-seconds"), query);
      System.out.printf(Locale.ROOT, "%s %s: %,.3f ms and %,.3f ms of server CPU each%n",
          name, kind, round.millis(), round.cpuMillis());
      rounds.add(round);
    }
    return rounds;
  }

  private Round repeat(int threads, Duration length, Runnable query) {
    LongAdder count = new LongAdder();
    long cpuBefore = Contender.cpuNanos(cluster.servers());
    long start = System.nanoTime();
    Load.inParallel(threads, thread -> {
      do {
        query.run();
        count.increment();
      } while (System.nanoTime() - start < length.toNanos());
    });
    long elapsed = System.nanoTime() - start;
    long cpu = Contender.cpuNanos(cluster.servers()) - cpuBefore;
    return new Round(elapsed / 1e6 / count.sum(), cpu / 1e6 / count.sum());
  }

  private static Collection<?> execute(Query query, Object... parameters) {
    try {
      return (Collection<?>) query.execute(parameters);
    } catch (QueryException e) {
      throw new IllegalStateException(query.getQueryString(), e);
    }
  }
}
