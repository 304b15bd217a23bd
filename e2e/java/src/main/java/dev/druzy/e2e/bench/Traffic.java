package dev.druzy.e2e.bench;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.IntStream;
import org.HdrHistogram.Histogram;
import org.HdrHistogram.Recorder;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.Pool;

/** Client threads that get and put random keys in the background, each as soon as its last request is answered. */
final class Traffic implements AutoCloseable {
  /** The requests that ended in a span of time. */
  record Window(long requests, long errors, double longestMillis) {}

  private final List<Thread> threads;
  private final AtomicLongArray finishedByThread;
  private final Recorder latencies = new Recorder(3);
  private final LongAdder errors = new LongAdder();
  private volatile boolean closed;

  /** Each region must have been filled with this many entries. */
  Traffic(List<Region<String, byte[]>> regions, int entries, int threadCount) {
    finishedByThread = new AtomicLongArray(threadCount);
    threads = IntStream.range(0, threadCount)
        .mapToObj(thread -> new Thread(() -> send(thread, regions, entries), "traffic-" + thread)).toList();
    threads.forEach(Thread::start);
  }

  /** Creates a region on the servers and in the client, and fills it. */
  static Region<String, byte[]> filledRegion(Cluster cluster, ClientCache cache, Pool pool, RegionSpec spec,
      int entries) {
    cluster.createRegion(spec);
    Region<String, byte[]> region = cache.<String, byte[]>createClientRegionFactory(ClientRegionShortcut.PROXY)
        .setPoolName(pool.getName()).create(spec.path());
    Load.fill(region, entries);
    return region;
  }

  /** A redundant partitioned region and a replicated one. */
  static List<Region<String, byte[]>> filledRegions(Cluster cluster, ClientCache cache, Pool pool, String prefix,
      int entries) {
    return List.of(
        filledRegion(cluster, cache, pool, new RegionSpec(prefix + "partitioned", RegionShortcut.PARTITION_REDUNDANT),
            entries),
        filledRegion(cluster, cache, pool, new RegionSpec(prefix + "replicated", RegionShortcut.REPLICATE), entries));
  }

  private void send(int thread, List<Region<String, byte[]>> regions, int entries) {
    ThreadLocalRandom random = ThreadLocalRandom.current();
    byte[] value = Load.value();
    while (!closed) {
      Region<String, byte[]> region = regions.get(random.nextInt(regions.size()));
      String key = Load.key(random.nextInt(entries));
      long start = System.nanoTime();
      try {
        if (random.nextBoolean()) {
          region.put(key, value);
        } else if (region.get(key) == null) {
          throw new IllegalStateException(key + " is missing from " + region.getName());
        }
      } catch (RuntimeException e) {
        if (errors.sum() == 0) {
          e.printStackTrace();
        }
        errors.increment();
      }
      latencies.recordValue(System.nanoTime() - start);
      finishedByThread.incrementAndGet(thread);
    }
  }

  /** Waits for the requests in flight, so that a stall cannot slip into the next window. */
  Window endWindow() {
    long[] before = IntStream.range(0, threads.size()).mapToLong(finishedByThread::get).toArray();
    Await.until("every thread has an answer",
        () -> IntStream.range(0, before.length).allMatch(thread -> finishedByThread.get(thread) > before[thread]));
    Histogram ended = latencies.getIntervalHistogram();
    return new Window(ended.getTotalCount(), errors.sumThenReset(), ended.getMaxValue() / 1e6);
  }

  @Override
  public void close() {
    closed = true;
    Await.until("the traffic stops", () -> threads.stream().noneMatch(Thread::isAlive));
  }
}
