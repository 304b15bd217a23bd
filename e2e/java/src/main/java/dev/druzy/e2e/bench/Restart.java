package dev.druzy.e2e.bench;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.GeodeCluster;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.Ports;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ClientRegionShortcut;

/** How long a server takes to serve its persistent entries again. */
final class Restart {
  static final String USAGE = """
      Usage: e2e/run bench restart [OPTIONS]

      One server holds a PARTITION_PERSISTENT region. It is stopped and started, and timed from its start until a new
      client finds the right size and 1,000 random values. Druzy goes first, then Geode, which needs 9 GiB of memory.

        --entries 1000000  Entries of the smaller region
        --factor 10        The larger one has this many times as many
        --rounds 3         Restarts after kill -9, and as many after SIGTERM
        --druzy-only       Leave Geode out; only the growth is checked
      """;

  private static final RegionSpec REGION = new RegionSpec("kept", RegionShortcut.PARTITION_PERSISTENT);
  private static final List<String> GEODE_HEAP = List.of("-Xms8g", "-Xmx8g");
  private static final int SAMPLES = 1_000;
  private static final double MOST_GROWTH_AN_ENTRY = 1.25;

  private enum Stop {
    SIGKILL(Member::kill), SIGTERM(Member::terminate);

    private final Consumer<Member> action;

    Stop(Consumer<Member> action) {
      this.action = action;
    }
  }

  private Restart() {}

  static void run(Flags flags, Verdicts verdicts) {
    int factor = flags.number("--factor");
    int rounds = flags.number("--rounds");
    Table table = new Table("Entries", "After", "Druzy, s", "Geode, s");
    List<Map<Stop, Spread>> bySize = new ArrayList<>();
    for (int entries : List.of(flags.number("--entries"), Math.multiplyExact(flags.number("--entries"), factor))) {
      Map<Stop, Spread> druzy = measure(() -> new DruzyCluster("restart", 1, 1), entries, rounds);
      Map<Stop, Spread> geode = flags.isSet("--druzy-only") ? null
          : measure(() -> new GeodeCluster("restart", List.of(""), GEODE_HEAP), entries, rounds);
      bySize.add(druzy);
      for (Stop stop : Stop.values()) {
        table.row(entries, stop, druzy.get(stop).format(2), geode == null ? "not run" : geode.get(stop).format(2));
        if (geode != null) {
          double ratio = druzy.get(stop).median() / geode.get(stop).median();
          verdicts.add("the restart of " + entries + " after " + stop + ", Druzy / Geode", ratio, "below 1", ratio < 1);
        }
      }
    }
    table.print();
    for (Stop stop : Stop.values()) {
      double growth = bySize.get(1).get(stop).median() / bySize.get(0).get(stop).median() / factor;
      verdicts.add("Druzy's time an entry after " + stop + ", larger / smaller", growth, "at most 1.25",
          growth <= MOST_GROWTH_AN_ENTRY);
    }
  }

  private static Map<Stop, Spread> measure(Supplier<Cluster> product, int entries, int rounds) {
    try (Cluster cluster = product.get()) {
      cluster.createRegion(REGION);
      withClient(cluster, region -> Load.fill(region, entries));
      return Map.of(Stop.SIGKILL, restarts(cluster, Stop.SIGKILL, entries, rounds),
          Stop.SIGTERM, restarts(cluster, Stop.SIGTERM, entries, rounds));
    }
  }

  private static Spread restarts(Cluster cluster, Stop stop, int entries, int rounds) {
    return Spread.of(IntStream.range(0, rounds).mapToDouble(round -> seconds(cluster, stop, entries)));
  }

  private static double seconds(Cluster cluster, Stop stop, int entries) {
    Member server = cluster.servers().get(0);
    stop.action.accept(server);
    cluster.locators().forEach(Member::kill);
    cluster.restartLocators();
    long start = System.nanoTime();
    server.start();
    server.awaitReady();
    if (cluster instanceof GeodeCluster) {
      // Geode reads its files when the region is declared.
      cluster.createRegion(REGION);
    }
    long[] end = new long[1];
    withClient(cluster, region -> {
      int size = region.sizeOnServer();
      List<String> keys = ThreadLocalRandom.current().ints(0, entries).distinct().limit(Math.min(SAMPLES, entries))
          .mapToObj(Load::key).toList();
      long found = region.getAll(keys).values().stream()
          .filter(value -> value != null && value.length == Load.VALUE_LENGTH).count();
      if (size != entries || found != keys.size()) {
        throw new IllegalStateException("After a restart: " + size + " entries, and " + found + " of the samples");
      }
      end[0] = System.nanoTime();
    });
    double seconds = (end[0] - start) / 1e9;
    System.out.printf(Locale.ROOT, "%,d entries after %s: %.2f s%n", entries, stop, seconds);
    return seconds;
  }

  private static void withClient(Cluster cluster, Consumer<Region<String, byte[]>> use) {
    try (ClientCache cache = new ClientCacheFactory()
        .addPoolServer(Ports.HOST, cluster.servers().get(0).ports().client())
        .setPoolReadTimeout((int) Await.LIMIT.toMillis()).create()) {
      use.accept(cache.<String, byte[]>createClientRegionFactory(ClientRegionShortcut.PROXY).create(REGION.path()));
    }
  }
}
