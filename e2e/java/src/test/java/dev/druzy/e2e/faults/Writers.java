package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.druzy.e2e.cluster.Await;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.apache.geode.cache.Region;

/**
 * Sixteen threads that write without pause and remember what was acknowledged. Every put has a new key, so that no
 * later write can hide a lost one. Shared counters, raised by replace(key, old, new), also show a write applied twice.
 */
final class Writers implements AutoCloseable {
  private static final int THREADS = 16;
  private static final int COUNTERS = 32;
  private static final int ROUNDS_OF_PROGRESS = 50;
  private static final int KEYS_PER_READ = 1_000;

  private final List<Region<Object, Object>> regions;
  private final List<Thread> threads = new ArrayList<>();
  /** By thread. In a round, a thread puts one key and tries one increment in each region. */
  private final AtomicLongArray rounds = new AtomicLongArray(THREADS);
  /** By region, then counter. */
  private final AtomicLongArray increments;
  private final AtomicLong longestStallNanos = new AtomicLong();
  private final AtomicReference<Throwable> failure = new AtomicReference<>();
  private final ReadWriteLock pause = new ReentrantReadWriteLock(true);
  private volatile boolean closed;

  Writers(List<Region<Object, Object>> regions) {
    this.regions = regions;
    increments = new AtomicLongArray(regions.size() * COUNTERS);
    regions.forEach(region -> IntStream.range(0, COUNTERS).forEach(counter -> region.put(counterKey(counter), 0L)));
    IntStream.range(0, THREADS).forEach(thread -> threads.add(new Thread(() -> write(thread), "writer-" + thread)));
    threads.forEach(Thread::start);
  }

  private void write(int thread) {
    while (!closed) {
      pause.readLock().lock();
      try {
        for (int region = 0; region < regions.size(); region++) {
          writeRound(thread, region);
        }
        rounds.incrementAndGet(thread);
      } catch (RuntimeException | Error e) {
        failure.compareAndSet(null, e);
        return;
      } finally {
        pause.readLock().unlock();
      }
    }
  }

  private void writeRound(int thread, int regionIndex) {
    Region<Object, Object> region = regions.get(regionIndex);
    String key = key(thread, rounds.get(thread));
    int counter = ThreadLocalRandom.current().nextInt(COUNTERS);
    long acknowledged = increments.get(regionIndex * COUNTERS + counter);
    timed(() -> region.put(key, value(key)));
    Long seen = timed(() -> (Long) region.get(counterKey(counter)));
    if (seen == null || seen < acknowledged) {
      throw new AssertionError(
          "Read " + seen + " from " + region.getName() + " after " + acknowledged + " acknowledged increments");
    }
    if (timed(() -> region.replace(counterKey(counter), seen, seen + 1))) {
      increments.incrementAndGet(regionIndex * COUNTERS + counter);
    }
  }

  private <T> T timed(Supplier<T> request) {
    long start = System.nanoTime();
    try {
      return request.get();
    } finally {
      longestStallNanos.accumulateAndGet(System.nanoTime() - start, Math::max);
    }
  }

  /** Returns once every thread has had many more writes acknowledged. */
  void awaitProgress() {
    long[] before = IntStream.range(0, THREADS).mapToLong(rounds::get).toArray();
    Await.until("every writer makes progress", () -> {
      requireNoFailure();
      return IntStream.range(0, THREADS).allMatch(thread -> rounds.get(thread) >= before[thread] + ROUNDS_OF_PROGRESS);
    });
  }

  /** After more progress, pauses the writers and checks everything ever acknowledged. Prints the longest stall. */
  void verify(String after) {
    awaitProgress();
    pause.writeLock().lock();
    try {
      requireNoFailure();
      long puts = IntStream.range(0, THREADS).mapToLong(rounds::get).sum();
      for (int index = 0; index < regions.size(); index++) {
        Region<Object, Object> region = regions.get(index);
        String where = region.getName() + " after " + after;
        for (int thread = 0; thread < THREADS; thread++) {
          verifyPuts(region, thread, where);
        }
        for (int counter = 0; counter < COUNTERS; counter++) {
          assertEquals(increments.get(index * COUNTERS + counter), region.get(counterKey(counter)),
              counterKey(counter) + " in " + where);
        }
        assertEquals(puts + COUNTERS, region.sizeOnServer(), "the size of " + where);
      }
      System.out.printf("%s: longest client stall %d ms; %d puts verified%n", after,
          Duration.ofNanos(longestStallNanos.getAndSet(0)).toMillis(), puts * regions.size());
    } finally {
      pause.writeLock().unlock();
    }
  }

  private void verifyPuts(Region<Object, Object> region, int thread, String where) {
    long end = rounds.get(thread);
    for (long first = 0; first < end; first += KEYS_PER_READ) {
      List<String> keys =
          LongStream.range(first, Math.min(end, first + KEYS_PER_READ)).mapToObj(round -> key(thread, round)).toList();
      Map<Object, Object> found = region.getAll(keys);
      assertEquals(List.of(), keys.stream().filter(key -> !value(key).equals(found.get(key))).toList(),
          "acknowledged puts lost from " + where);
    }
  }

  private void requireNoFailure() {
    if (failure.get() != null) {
      throw new AssertionError("A writer failed", failure.get());
    }
  }

  private static String key(int thread, long round) {
    return "put-" + thread + "-" + round;
  }

  private static String value(String key) {
    return "value of " + key;
  }

  private static String counterKey(int counter) {
    return "counter-" + counter;
  }

  @Override
  public void close() {
    closed = true;
    Await.until("the writers stop", () -> threads.stream().noneMatch(Thread::isAlive));
    requireNoFailure();
  }
}
