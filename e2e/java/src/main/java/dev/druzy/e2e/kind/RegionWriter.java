package dev.druzy.e2e.kind;

import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.pdx.PdxInstance;

/** Writes to one region at a steady pace, and checks what it reads against what was acknowledged. */
final class RegionWriter implements Runnable {
  private static final int KEYS = 2000;
  private static final int KEYS_A_BATCH = 100;
  private static final long NANOS_AN_OPERATION = TimeUnit.MILLISECONDS.toNanos(25);
  private static final int REMOVE_PERCENT = 25;
  private static final String ABSENT = "absent";
  private static final String PDX = "pdx ";
  private static final String STRING = "string ";

  private final ClientCache cache;
  private final Region<String, Object> region;
  private final Tally tally;
  private final Random random = new Random();
  /** Held through each step, and each batch of a verification. It is fair, so that neither starves the other. */
  private final Lock turn = new ReentrantLock(true);
  /** The states that each key may have: one, unless writes have failed. Nothing is known of a key that is not here. */
  private final Map<String, Set<String>> model = new HashMap<>();
  /** It starts from the clock, so that no value equals one that an earlier run left. */
  private long version = System.currentTimeMillis();
  private boolean paused;
  private volatile boolean hasWritten;

  RegionWriter(ClientCache cache, String name, Tally tally) {
    this.cache = cache;
    this.region = cache.<String, Object>createClientRegionFactory(ClientRegionShortcut.PROXY).create(name);
    this.tally = tally;
  }

  @Override
  public void run() {
    while (true) {
      long started = System.nanoTime();
      int operations;
      turn.lock();
      try {
        operations = paused ? 1 : step();
      } finally {
        turn.unlock();
      }
      LockSupport.parkNanos(operations * NANOS_AN_OPERATION - (System.nanoTime() - started));
    }
  }

  boolean hasWritten() {
    return hasWritten;
  }

  /** Returns once no operation is in flight. */
  void setPaused(boolean wanted) {
    inTurn(() -> paused = wanted);
  }

  void forget() {
    inTurn(model::clear);
  }

  void verify() {
    for (int first = 0; first < KEYS; first += KEYS_A_BATCH) {
      List<String> keys = IntStream.range(first, first + KEYS_A_BATCH).mapToObj(RegionWriter::key).toList();
      inTurn(() -> verifyBatch(keys.stream().filter(model::containsKey).toList()));
    }
  }

  private void verifyBatch(List<String> keys) {
    if (!keys.isEmpty()) {
      attempt("getAll from " + keys.get(0), () -> {
        Map<String, Object> found = region.getAll(keys);
        keys.forEach(key -> check(key, found.get(key)));
      });
    }
  }

  /** Reads a known key before it writes it, or the write could hide a loss. Returns how many operations it made. */
  private int step() {
    String key = key(random.nextInt(KEYS));
    boolean isKnown = model.containsKey(key);
    if (isKnown && !attempt("get " + key, () -> check(key, region.get(key)))) {
      return 1;
    }
    String text = key + "@" + ++version;
    if (isKnown && random.nextInt(100) < REMOVE_PERCENT) {
      write("remove", key, ABSENT, () -> region.remove(key));
    } else if (random.nextBoolean()) {
      write("put", key, STRING + text, () -> region.put(key, text));
    } else {
      write("put", key, PDX + text,
          () -> region.put(key, cache.createPdxInstanceFactory("KindWrite").writeString("text", text).create()));
    }
    return isKnown ? 2 : 1;
  }

  private void write(String verb, String key, String state, Runnable operation) {
    if (attempt(verb + " " + key, operation)) {
      model.put(key, new HashSet<>(Set.of(state)));
      tally.countAcknowledged();
      hasWritten = true;
    } else if (model.containsKey(key)) {
      model.get(key).add(state);
    }
  }

  private boolean attempt(String description, Runnable operation) {
    long started = System.nanoTime();
    try {
      operation.run();
      return true;
    } catch (RuntimeException error) {
      tally.countError(region.getName() + " " + description, error);
      return false;
    } finally {
      tally.noteDuration(TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - started));
    }
  }

  private void check(String key, Object value) {
    String state = stateOf(value);
    if (!model.get(key).contains(state)) {
      tally.countWrong(region.getName() + " " + key + " is " + state + ", not " + String.join(" or ", model.get(key)));
    }
  }

  private void inTurn(Runnable action) {
    turn.lock();
    try {
      action.run();
    } finally {
      turn.unlock();
    }
  }

  private static String stateOf(Object value) {
    if (value == null) {
      return ABSENT;
    }
    if (value instanceof PdxInstance entry) {
      return PDX + entry.getField("text");
    }
    return (value instanceof String ? STRING : value.getClass().getName() + " ") + value;
  }

  private static String key(int number) {
    return "writer-" + number;
  }
}
