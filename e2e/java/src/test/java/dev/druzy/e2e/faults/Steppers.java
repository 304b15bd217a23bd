package dev.druzy.e2e.faults;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.pdx.PdxInstance;

/** Threads in the other client that raise the number under each key by one, so that a listener can tell any gap. */
final class Steppers {
  private static final int THREADS = 4;
  private static final int KEYS_A_THREAD = 12;
  static final List<String> KEYS = IntStream.range(0, THREADS * KEYS_A_THREAD).mapToObj(key -> "key-" + key).toList();

  private static final List<CompletableFuture<Void>> RUNNING = new ArrayList<>();
  private static volatile boolean stopping;

  private Steppers() {}

  static void start(Region<Object, Object> region) {
    stopping = false;
    for (int first = 0; first < KEYS.size(); first += KEYS_A_THREAD) {
      List<String> keys = KEYS.subList(first, first + KEYS_A_THREAD);
      RUNNING.add(CompletableFuture.runAsync(() -> step(region, keys), task -> new Thread(task).start()));
    }
  }

  /** Stops those of every region, and throws if any write failed. */
  static void stop() {
    stopping = true;
    RUNNING.forEach(CompletableFuture::join);
    RUNNING.clear();
  }

  private static void step(Region<Object, Object> region, List<String> keys) {
    int number = number(region.get(keys.get(0)));
    do {
      PdxInstance value =
          region.getRegionService().createPdxInstanceFactory("example.Step").writeInt("number", ++number).create();
      keys.forEach(key -> region.put(key, value));
    } while (!stopping);
  }

  /** A key starts at 0, with no value. */
  static int number(Object value) {
    return value == null ? 0 : (Integer) ((PdxInstance) value).getField("number");
  }
}
