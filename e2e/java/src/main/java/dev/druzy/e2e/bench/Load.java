package dev.druzy.e2e.bench;

import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntConsumer;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.HdrHistogram.Histogram;
import org.HdrHistogram.Recorder;
import org.apache.geode.cache.Region;

/** The client threads. Each sends its next request when the last is answered. */
final class Load implements AutoCloseable {
  static final int KEY_LENGTH = 16;
  static final int VALUE_LENGTH = 100;

  private static final int FILL_BATCH = 500;
  private static final int FILL_THREADS = 4;

  enum Operation { GET, PUT }

  private final ExecutorService executor;
  private final int threads;
  private final String[] keys;

  Load(int threads, int entries) {
    this.threads = threads;
    executor = Executors.newFixedThreadPool(threads);
    keys = IntStream.range(0, entries).mapToObj(Load::key).toArray(String[]::new);
  }

  static void fill(Region<String, byte[]> region, int entries) {
    fill(region, entries, key -> value());
  }

  static <V> void fill(Region<String, V> region, int entries, IntFunction<V> values) {
    inParallel(FILL_THREADS, thread -> {
      for (int first = thread * FILL_BATCH; first < entries; first += FILL_THREADS * FILL_BATCH) {
        Map<String, V> batch = new HashMap<>();
        IntStream.range(first, Math.min(entries, first + FILL_BATCH))
            .forEach(key -> batch.put(key(key), values.apply(key)));
        region.putAll(batch);
      }
    });
    int size = region.sizeOnServer();
    if (size != entries) {
      throw new IllegalStateException(region.getName() + " holds " + size + " entries, not " + entries);
    }
  }

  /** Uses keys at random for this long. Returns the latencies in nanoseconds. */
  Histogram run(Region<String, byte[]> region, Operation operation, Duration duration) {
    Recorder latencies = new Recorder(3);
    long end = System.nanoTime() + duration.toNanos();
    inParallel(threads, executor, thread -> {
      byte[] value = value();
      long start = System.nanoTime();
      while (start - end < 0) {
        String key = keys[ThreadLocalRandom.current().nextInt(keys.length)];
        if (operation == Operation.PUT) {
          value[0]++;
          region.put(key, value);
        } else {
          byte[] found = region.get(key);
          if (found == null || found.length != VALUE_LENGTH) {
            throw new IllegalStateException(key + " is missing or wrong in " + region.getName());
          }
        }
        long finish = System.nanoTime();
        latencies.recordValue(finish - start);
        start = finish;
      }
    });
    return latencies.getIntervalHistogram();
  }

  static void inParallel(int count, IntConsumer task) {
    inParallel(count, work -> new Thread(work).start(), task);
  }

  /** Shares the numbers from {@code first} on among threads. */
  static void forEach(int threads, int first, int count, IntConsumer task) {
    AtomicInteger next = new AtomicInteger(first);
    inParallel(threads, thread -> {
      for (int number = next.getAndIncrement(); number < first + count; number = next.getAndIncrement()) {
        task.accept(number);
      }
    });
  }

  static void inParallel(int count, Executor executor, IntConsumer task) {
    List<CompletableFuture<Void>> running = IntStream.range(0, count)
        .mapToObj(thread -> CompletableFuture.runAsync(() -> task.accept(thread), executor)).toList();
    running.forEach(CompletableFuture::join);
  }

  static String key(int number) {
    String digits = Integer.toString(number);
    return "key-" + "0".repeat(KEY_LENGTH - "key-".length() - digits.length()) + digits;
  }

  static byte[] value() {
    byte[] value = new byte[VALUE_LENGTH];
    ThreadLocalRandom.current().nextBytes(value);
    return value;
  }

  @Override
  public void close() {
    executor.shutdownNow();
  }
}
