package dev.druzy.e2e.bench;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Ports;
import dev.druzy.e2e.cluster.RegionSpec;
import dev.druzy.e2e.cluster.Sites;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.PoolManager;
import org.apache.geode.cache.client.internal.InternalPool;
import org.apache.geode.cache.client.internal.SizeOp;

/** Puts at one site, timed until the last of them is at the other. */
final class Wan {
  static final String USAGE = """
      Usage: e2e/run bench wan [OPTIONS]

      Two sites of two servers, with a PARTITION_REDUNDANT region and a parallel sender, of Druzy and then Geode.
      A round puts new keys at one site, and ends when the other has them all. Every value is checked there.

        --threads 16        Client threads
        --puts 20000        Puts in a round
        --batch-size 500    The sender's batchSize
        --batch-millis 50   Its batchTimeInterval
        --dispatchers 5     Its dispatcherThreads
        --geode-warm-up 45  Seconds of rounds before Geode is measured
        --druzy-warm-up 5   The same for Druzy, which has no compiler to warm
        --rounds 5          Rounds for each product
        --druzy-only        Leave Geode out, and give no verdict
        --geode-only        Leave Druzy out, and give no verdict
      """;

  private static final int SERVERS_A_SITE = 2;
  private static final RegionSpec REGION = new RegionSpec("shared", RegionShortcut.PARTITION_REDUNDANT);

  private Wan() {}

  static void run(Flags flags, Verdicts verdicts) {
    Map<String, ?> sender = Map.of("parallel", true, "batchSize", flags.number("--batch-size"),
        "batchTimeInterval", flags.number("--batch-millis") + "ms", "dispatcherThreads", flags.number("--dispatchers"));
    Throughput.compare("Replicated puts", Product.measureEach(flags, product -> {
      try (Sites sites = product == Product.DRUZY ? Sites.ofDruzy("wan", SERVERS_A_SITE, sender)
          : Sites.ofGeode("wan", SERVERS_A_SITE, sender, Bench.GEODE_HEAP)) {
        sites.createRegion(REGION);
        return measure(product, sites, flags);
      }
    }), verdicts);
  }

  private static Throughput measure(Product product, Sites sites, Flags flags) {
    int puts = flags.number("--puts");
    AtomicInteger written = new AtomicInteger();
    Throughput throughput;
    try (ClientCache cache = sites.home.clientFactory().setPoolIdleTimeout(-1).create()) {
      Region<String, byte[]> home =
          cache.<String, byte[]>createClientRegionFactory(ClientRegionShortcut.PROXY).create(REGION.path());
      // A client can open a region's name only once, so the other site is asked through a bare pool.
      InternalPool away = (InternalPool) PoolManager.createFactory()
          .addLocator(Ports.HOST, sites.away.locators().get(0).ports().client()).create("away");
      throughput = Throughput.measure(product.toString(), sites.servers(), product.warmUp(flags),
          flags.number("--rounds"), () -> {
            Load.forEach(flags.number("--threads"), written.getAndAdd(puts), puts,
                key -> home.put(Load.key(key), Stamped.value(key, Load.VALUE_LENGTH)));
            Await.until("every put is at the other site", Throughput.POLL,
                () -> SizeOp.execute(away, home.getFullPath()) == written.get());
            return puts;
          });
    }
    Stamped.verify(sites.away, REGION, written.get(), key -> Stamped.value(key, Load.VALUE_LENGTH));
    return throughput;
  }
}
