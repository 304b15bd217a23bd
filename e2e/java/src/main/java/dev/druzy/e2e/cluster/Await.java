package dev.druzy.e2e.cluster;

import java.time.Duration;
import java.util.function.BooleanSupplier;

/** Waiting for something to happen. The limit catches hangs; it is not a target. */
public final class Await {
  public static final Duration LIMIT = Duration.ofMinutes(2);

  private Await() {}

  public static void until(String what, BooleanSupplier condition) {
    until(what, Duration.ofMillis(100), condition);
  }

  public static void until(String what, Duration interval, BooleanSupplier condition) {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      if (System.nanoTime() - start > LIMIT.toNanos()) {
        throw new IllegalStateException("Waited " + LIMIT.toSeconds() + " s in vain until " + what);
      }
      sleep(interval);
    }
  }

  public static void sleep(Duration duration) {
    try {
      Thread.sleep(duration.toMillis());
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IllegalStateException("Interrupted while waiting", e);
    }
  }
}
