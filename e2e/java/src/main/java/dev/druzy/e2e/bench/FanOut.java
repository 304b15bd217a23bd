package dev.druzy.e2e.bench;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.Ports;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.geode.cache.DataPolicy;
import org.apache.geode.cache.EntryEvent;
import org.apache.geode.cache.InterestResultPolicy;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.PoolManager;
import org.apache.geode.cache.client.internal.ExecutablePool;
import org.apache.geode.cache.client.internal.RegisterInterestOp;
import org.apache.geode.cache.util.CacheListenerAdapter;
import org.apache.geode.internal.cache.tier.InterestType;

/** Puts that many subscribers hear. Each subscriber is a pool of the stock client, which a server sees as a client. */
final class FanOut extends CacheListenerAdapter<String, byte[]> {
  static final String USAGE = """
      Usage: e2e/run bench fan-out [OPTIONS]

      Subscribers with interest in all keys of a PARTITION_REDUNDANT region on three servers, of Druzy and then
      Geode. A round ends when every subscriber has heard every put.

        --subscribers 100   Subscriptions, each with its own connection and thread
        --threads 8         Client threads that put
        --puts 2000         Puts in a round
        --geode-warm-up 30  Seconds of rounds before Geode is measured
        --druzy-warm-up 10  The same for Druzy, where only the client has a compiler to warm
        --rounds 5          Rounds for each product
        --druzy-only        Leave Geode out, and give no verdict
        --geode-only        Leave Druzy out, and give no verdict
      """;

  private static final RegionSpec REGION = new RegionSpec("prices", RegionShortcut.PARTITION_REDUNDANT);

  /** By the thread that reads a subscriber's connection. */
  private final Map<Thread, AtomicLong> heard = new ConcurrentHashMap<>();
  private long written;

  private FanOut() {}

  static void run(Flags flags, Verdicts verdicts) {
    Throughput.compare("Delivered events", Product.measureEach(flags, product -> {
      try (Cluster cluster = product.start("fan-out")) {
        return new FanOut().measure(product, cluster, flags);
      }
    }), verdicts);
  }

  private Throughput measure(Product product, Cluster cluster, Flags flags) {
    int subscribers = flags.number("--subscribers");
    int puts = flags.number("--puts");
    cluster.createRegion(REGION);
    try (ClientCache cache = cluster.clientFactory().setPoolIdleTimeout(-1).create()) {
      Region<String, byte[]> region = cache.<String, byte[]>createClientRegionFactory(ClientRegionShortcut.PROXY)
          .addCacheListener(this).create(REGION.path());
      Load.fill(region, puts);
      for (int subscriber = 0; subscriber < subscribers; subscriber++) {
        subscribe(cluster, "subscriber-" + subscriber, region);
      }
      return Throughput.measure(product.toString(), cluster.servers(), product.warmUp(flags), flags.number("--rounds"),
          () -> {
            Load.forEach(flags.number("--threads"), 0, puts, key -> region.put(Load.key(key), Load.value()));
            written += puts;
            Await.until("every subscriber has heard every put, once", Throughput.POLL,
                () -> heard.size() == subscribers && heard.values().stream().allMatch(count -> count.get() == written));
            return (long) puts * subscribers;
          });
    }
  }

  /** The public API ties a region to one pool. The events of every pool go to the region of their name. */
  private static void subscribe(Cluster cluster, String name, Region<?, ?> region) {
    ExecutablePool pool = (ExecutablePool) PoolManager.createFactory().setSubscriptionEnabled(true)
        .addLocator(Ports.HOST, cluster.locators().get(0).ports().client()).create(name);
    RegisterInterestOp.execute(pool, region.getFullPath(), ".*", InterestType.REGULAR_EXPRESSION,
        InterestResultPolicy.NONE, false, false, DataPolicy.EMPTY);
  }

  @Override
  public void afterUpdate(EntryEvent<String, byte[]> event) {
    if (event.isOriginRemote() && event.getNewValue().length == Load.VALUE_LENGTH) {
      heard.computeIfAbsent(Thread.currentThread(), thread -> new AtomicLong()).incrementAndGet();
    }
  }
}
