package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.druzy.e2e.cluster.Await;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;

/** Threads that put and remove keys of their own until the cluster dies, and what each key must hold afterwards. */
final class Ledger {
  private static final int THREADS = 16;
  private static final int KEYS_A_THREAD = 50;
  private static final int REMOVALS_IN_TEN = 3;
  private static final String PADDING = "x".repeat(1_000);

  /** A value is unique, and null once removed. The two differ only while a write has no answer. */
  private static final class Entry {
    final String region;
    final int key;
    String acknowledged;
    String attempted;

    Entry(String region, int key) {
      this.region = region;
      this.key = key;
    }
  }

  private final List<Entry> entries = new ArrayList<>();
  private final AtomicLong serial = new AtomicLong();
  private final AtomicLong puts = new AtomicLong();
  private final AtomicLong removals = new AtomicLong();
  private List<CompletableFuture<RuntimeException>> writers = List.of();

  Ledger(Collection<String> regions) {
    regions.forEach(region ->
        IntStream.range(0, THREADS * KEYS_A_THREAD).forEach(key -> entries.add(new Entry(region, key))));
  }

  /** Returns after this many more writes were acknowledged, while the threads go on. */
  void write(Map<String, Region<Object, Object>> regions, int writes) {
    long target = puts.get() + removals.get() + writes;
    writers = IntStream.range(0, THREADS).mapToObj(thread -> CompletableFuture.supplyAsync(
        () -> writeUntilFailure(regions, entries.stream().filter(entry -> entry.key % THREADS == thread).toList()),
        task -> new Thread(task).start())).toList();
    Await.until("the writers make progress", () -> {
      writers.stream().filter(CompletableFuture::isDone).findAny().ifPresent(writer -> {
        throw new AssertionError("A write failed in a running cluster", writer.join());
      });
      return puts.get() + removals.get() >= target;
    });
  }

  private RuntimeException writeUntilFailure(Map<String, Region<Object, Object>> regions, List<Entry> own) {
    ThreadLocalRandom random = ThreadLocalRandom.current();
    while (true) {
      Entry entry = own.get(random.nextInt(own.size()));
      boolean removes = entry.acknowledged != null && random.nextInt(10) < REMOVALS_IN_TEN;
      entry.attempted = removes ? null : serial.incrementAndGet() + PADDING;
      try {
        if (removes) {
          regions.get(entry.region).remove(entry.key);
        } else {
          regions.get(entry.region).put(entry.key, entry.attempted);
        }
      } catch (RuntimeException e) {
        return e;
      }
      entry.acknowledged = entry.attempted;
      (removes ? removals : puts).incrementAndGet();
    }
  }

  /** Call it before any member starts again, so that no retry arrives late. */
  void awaitFailures() {
    writers.forEach(CompletableFuture::join);
  }

  /** A write that had no answer may have happened or not. What is found settles it for good. */
  void verify(Region<Object, Object> region, String when) {
    List<Entry> expected = entries.stream().filter(entry -> entry.region.equals(region.getName())).toList();
    Map<Object, Object> found = region.getAll(expected.stream().map(entry -> entry.key).toList());
    List<String> wrong = new ArrayList<>();
    for (Entry entry : expected) {
      String value = (String) found.get(entry.key);
      if (!Objects.equals(value, entry.acknowledged) && !Objects.equals(value, entry.attempted)) {
        wrong.add("%d holds %s, not %s".formatted(entry.key, value, entry.acknowledged).replace(PADDING, ""));
      }
      entry.acknowledged = value;
      entry.attempted = value;
    }
    assertEquals(List.of(), wrong, region.getName() + " " + when);
    assertEquals(expected.stream().filter(entry -> entry.acknowledged != null).count(), region.sizeOnServer(),
        "the size of " + region.getName() + " " + when);
  }

  @Override
  public String toString() {
    return puts + " puts and " + removals + " removals acknowledged";
  }
}
