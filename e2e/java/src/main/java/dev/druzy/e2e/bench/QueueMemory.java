package dev.druzy.e2e.bench;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import dev.druzy.e2e.cluster.Sites;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.ToLongFunction;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientRegionShortcut;

/** The memory of a paused sender whose queue is many times its limit. */
final class QueueMemory {
  static final String USAGE = """
      Usage: e2e/run bench queue-memory [OPTIONS]

      Fills the queue of a paused Druzy sender on two servers, with values of 100 and then 1,000 bytes, and drains
      it to a second site. The puts overwrite a few keys, so that the region itself does not grow.

        --limit-mebibytes 16  The sender's maximumQueueMemory, at least 8
        --times 10            How many times that the queued keys and values come to
      """;

  private static final RegionSpec REGION = new RegionSpec("queued", RegionShortcut.PARTITION_REDUNDANT);
  private static final String GATEWAY = "kind=gateway";
  private static final int THREADS = 4;
  private static final int KEYS_A_THREAD = 500;
  private static final int KEYS = THREADS * KEYS_A_THREAD;
  private static final Duration SAMPLE_INTERVAL = Duration.ofMillis(25);

  private final Sites sites;
  private final DruzyCluster home;
  private final int valueLength;
  private long peakQueueMemory;

  private QueueMemory(Sites sites, int valueLength) {
    this.sites = sites;
    this.valueLength = valueLength;
    home = (DruzyCluster) sites.home;
  }

  static void run(Flags flags, Verdicts verdicts) {
    long limit = (long) flags.number("--limit-mebibytes") << 20;
    Table table = new Table("Value, bytes", "Events", "Queue, MiB", "Limit, MiB", "Peak queue memory, MiB",
        "Resident growth when full, MiB", "And when drained, MiB", "Drained a second");
    for (int valueLength : List.of(100, 1_000)) {
      try (Sites sites = Sites.ofDruzy("queue-memory", 2,
          Map.of("paused", true, "batchSize", 1_000, "maximumQueueMemory", (limit >> 20) + "Mi"))) {
        QueueMemory run = new QueueMemory(sites, valueLength);
        run.fillAndDrain(limit, flags.number("--times"), table);
        verdicts.add("peak queue memory with values of " + valueLength + " bytes, against the limit",
            (double) run.peakQueueMemory / limit, "at most 1", run.peakQueueMemory <= limit);
      }
    }
    table.print();
  }

  private void fillAndDrain(long limit, int times, Table table) {
    int passes = (int) (limit * times / (Load.KEY_LENGTH + valueLength) / KEYS) + 1;
    long events = (long) passes * KEYS;
    sites.createRegion(REGION);
    home.awaitRedundancy();
    long resident;
    try (ClientCache cache = home.clientFactory().create()) {
      Region<String, byte[]> region =
          cache.<String, byte[]>createClientRegionFactory(ClientRegionShortcut.PROXY).create(REGION.path());
      overwrite(region, 0, 1);
      resident = largest(server -> server.memory("RssAnon"));
      watching(() -> overwrite(region, 1, passes));
    }
    require("queued", events, home.total("druzy_queue_events", GATEWAY));
    long queued = largest(server -> DruzyCluster.metric(server, "druzy_queue_bytes", GATEWAY));
    long whenFull = peakResident() - resident;

    long start = System.nanoTime();
    sites.changeDruzySender(Map.of("paused", false));
    watching(this::awaitDrained);
    long rate = Math.round(events * 1e9 / (System.nanoTime() - start));
    require("received", events, ((DruzyCluster) sites.away).total("druzy_gateway_received_total"));
    Stamped.verify(sites.away, REGION, KEYS, key -> value(passes - 1, key));
    table.row(valueLength, events, mebibytes(queued), mebibytes(limit), mebibytes(peakQueueMemory),
        mebibytes(whenFull), mebibytes(peakResident() - resident), rate);
  }

  private void overwrite(Region<String, byte[]> region, int firstPass, int endPass) {
    Load.inParallel(THREADS, thread -> {
      for (int pass = firstPass; pass < endPass; pass++) {
        Map<String, byte[]> batch = new HashMap<>();
        for (int key = thread * KEYS_A_THREAD; key < (thread + 1) * KEYS_A_THREAD; key++) {
          batch.put(Load.key(key), value(pass, key));
        }
        region.putAll(batch);
      }
    });
  }

  private byte[] value(int pass, int key) {
    return Stamped.value(pass * KEYS + key, valueLength);
  }

  /** However long it takes, as long as the queue shrinks. */
  private void awaitDrained() {
    for (long left = queuedEvents(); left > 0; left = queuedEvents()) {
      long before = left;
      Await.until("the queue shrinks from " + before + " events", () -> queuedEvents() < before);
    }
  }

  private long queuedEvents() {
    return home.total("druzy_queue_events", GATEWAY);
  }

  private void watching(Runnable work) {
    CompletableFuture<Void> running = CompletableFuture.runAsync(work);
    do {
      Await.sleep(SAMPLE_INTERVAL);
      peakQueueMemory = Math.max(peakQueueMemory,
          largest(server -> DruzyCluster.metric(server, "druzy_queue_memory_bytes", GATEWAY)));
    } while (!running.isDone());
    running.join();
  }

  /** Without the pages of the program's file. */
  private long peakResident() {
    return largest(server -> server.memory("VmHWM") - server.memory("RssFile"));
  }

  private long largest(ToLongFunction<Member> figure) {
    return home.servers().stream().mapToLong(figure).max().orElseThrow();
  }

  /** A batch may arrive twice. */
  private static void require(String what, long puts, long events) {
    if (events < puts) {
      throw new IllegalStateException("Of " + puts + " puts, only " + events + " were " + what);
    }
  }

  private static String mebibytes(long bytes) {
    return String.format(Locale.ROOT, "%.1f", bytes / (double) (1 << 20));
  }
}
