package dev.druzy.e2e.bench;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.RegionSpec;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.LongAdder;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.query.CqAttributesFactory;
import org.apache.geode.cache.query.CqEvent;
import org.apache.geode.cache.query.QueryException;
import org.apache.geode.cache.util.CqListenerAdapter;
import org.apache.geode.pdx.PdxInstance;

/** What a put costs with no continuous query, with one, and with many on one field. */
final class ContinuousQueries {
  static final String USAGE = """
      Usage: e2e/run bench continuous-queries [OPTIONS]

      Puts of PDX values into a PARTITION_REDUNDANT region on three servers, of Druzy and then Geode, with no, one
      and many queries "WHERE a.account = N". With many, each put matches one. A round includes its events' arrival.

        --queries 1000      The many, and the number of accounts
        --threads 16        Client threads
        --entries 10000     Entries that the puts choose from
        --geode-warm-up 15  Seconds of rounds before Geode is measured, for each number of queries
        --druzy-warm-up 2   The same for Druzy, which has no compiler to warm
        --rounds 3          Rounds for each product and number of queries
        --round-seconds 2   The time for which a round puts
        --druzy-only        Leave Geode out
        --geode-only        Leave Druzy out, and give no verdict
      """;

  private static final RegionSpec REGION = new RegionSpec("accounts", RegionShortcut.PARTITION_REDUNDANT);
  private static final int MOST_EVALUATIONS = 10;

  /** Only Druzy is asked for its evaluations. */
  private record Figures(int queries, Throughput puts, double evaluationsAPut) {}

  private final Flags flags;
  private final ClientCache cache;
  private final Region<String, PdxInstance> region;
  private final LongAdder puts = new LongAdder();
  private final LongAdder matching = new LongAdder();
  private final LongAdder heard = new LongAdder();
  private int queries;

  private ContinuousQueries(Flags flags, ClientCache cache) {
    this.flags = flags;
    this.cache = cache;
    region = cache.<String, PdxInstance>createClientRegionFactory(ClientRegionShortcut.PROXY).create(REGION.path());
  }

  static void run(Flags flags, Verdicts verdicts) {
    Map<Product, List<Figures>> products = Product.measureEach(flags, product -> {
      try (Cluster cluster = product.start("continuous-queries");
          ClientCache cache = cluster.clientFactory().setPdxReadSerialized(true).setPoolSubscriptionEnabled(true)
              .setPoolIdleTimeout(-1).create()) {
        cluster.createRegion(REGION);
        return new ContinuousQueries(flags, cache).measure(product, cluster);
      }
    });
    Table table = new Table("Product", "Queries", "Puts a second", "Server CPU a put, us", "Evaluations a put");
    products.forEach((product, rows) -> rows.forEach(row -> table.row(product, row.queries(),
        row.puts().perSecond().format(0), row.puts().cpuMicros().format(1),
        product == Product.DRUZY ? String.format(Locale.ROOT, "%.3f", row.evaluationsAPut()) : "")));
    table.print();
    if (products.containsKey(Product.DRUZY)) {
      Figures many = products.get(Product.DRUZY).get(2);
      // Each put matches a query, so a count of nothing is a broken count.
      verdicts.add("evaluations a put with " + many.queries() + " queries", many.evaluationsAPut(),
          "above 0, and under " + MOST_EVALUATIONS,
          many.evaluationsAPut() > 0 && many.evaluationsAPut() < MOST_EVALUATIONS);
    }
  }

  private List<Figures> measure(Product product, Cluster cluster) {
    Load.fill(region, flags.number("--entries"), this::value);
    List<Figures> figures = new ArrayList<>();
    for (int wanted : new int[] {0, 1, flags.number("--queries")}) {
      while (queries < wanted) {
        watch(queries++);
      }
      puts.reset();
      double before = evaluations(cluster);
      Throughput throughput = Throughput.measure(product + " with " + wanted + " queries", cluster.servers(),
          product.warmUp(flags), flags.number("--rounds"), this::round);
      figures.add(new Figures(wanted, throughput, (evaluations(cluster) - before) / puts.sum()));
    }
    return figures;
  }

  private static double evaluations(Cluster cluster) {
    return cluster instanceof DruzyCluster druzy ? druzy.total("druzy_cq_evaluations_total") : Double.NaN;
  }

  private void watch(int account) {
    CqAttributesFactory attributes = new CqAttributesFactory();
    attributes.addCqListener(new CqListenerAdapter() {
      @Override
      public void onEvent(CqEvent event) {
        if (((PdxInstance) event.getNewValue()).getField("account").equals(account)) {
          heard.increment();
        }
      }
    });
    try {
      cache.getQueryService()
          .newCq("SELECT * FROM " + region.getFullPath() + " a WHERE a.account = " + account, attributes.create())
          .execute();
    } catch (QueryException e) {
      throw new IllegalStateException("Cannot watch account " + account, e);
    }
  }

  private long round() {
    Duration length = flags.seconds("--round-seconds");
    long before = puts.sum();
    long start = System.nanoTime();
    Load.inParallel(flags.number("--threads"), thread -> {
      do {
        int key = ThreadLocalRandom.current().nextInt(flags.number("--entries"));
        region.put(Load.key(key), value(key));
        puts.increment();
        matching.add(account(key) < queries ? 1 : 0);
      } while (System.nanoTime() - start < length.toNanos());
    });
    Await.until("each matching put is heard, once", Throughput.POLL, () -> heard.sum() == matching.sum());
    return puts.sum() - before;
  }

  private int account(int key) {
    return key % flags.number("--queries");
  }

  private PdxInstance value(int key) {
    return cache.createPdxInstanceFactory("example.Account").writeInt("account", account(key))
        .writeLong("balance", ThreadLocalRandom.current().nextLong()).writeString("holder", Load.key(key)).create();
  }
}
