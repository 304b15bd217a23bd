package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;

import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.ServerOperationException;

/** Random values of one size under the keys 0, 1, 2 and so on, which can be checked without being remembered. */
record Blocks(Region<Object, Object> region, int size, int generation) {
  private static final int THREADS = 8;

  byte[] value(int key) {
    byte[] value = new byte[size];
    new SplittableRandom((long) generation << 32 | key).nextBytes(value);
    return value;
  }

  void put(int from, int to) {
    inParallel(from, to, key -> region.put(key, value(key)));
  }

  void remove(int from, int to) {
    inParallel(from, to, region::destroy);
  }

  void verify(int from, int to) {
    inParallel(from, to, key -> assertArrayEquals(value(key), (byte[]) region.get(key), "key " + key));
  }

  /** Returns the first key that is refused, which must be with this cause, and before {@code to}. */
  int putUntilRefused(int from, int to, Class<? extends Throwable> cause) {
    return IntStream.range(from, to).filter(key -> !tryPut(key, cause)).findFirst()
        .orElseThrow(() -> new AssertionError("No put was refused before key " + to));
  }

  boolean tryPut(int key, Class<? extends Throwable> refusal) {
    try {
      region.put(key, value(key));
      return true;
    } catch (ServerOperationException e) {
      assertInstanceOf(refusal, e.getCause(), e::toString);
      return false;
    }
  }

  private static void inParallel(int from, int to, IntConsumer action) {
    List<CompletableFuture<Void>> threads = IntStream.range(0, THREADS).mapToObj(thread -> CompletableFuture.runAsync(
        () -> IntStream.iterate(from + thread, key -> key < to, key -> key + THREADS).forEach(action),
        task -> new Thread(task).start())).toList();
    threads.forEach(CompletableFuture::join);
  }
}
