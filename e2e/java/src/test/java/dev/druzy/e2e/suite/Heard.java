package dev.druzy.e2e.suite;

import dev.druzy.e2e.cluster.Await;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.apache.geode.cache.EntryEvent;
import org.apache.geode.cache.RegionEvent;
import org.apache.geode.cache.query.CqEvent;
import org.apache.geode.cache.query.CqListener;
import org.apache.geode.cache.util.CacheListenerAdapter;

/** What a listener was told, one line an event. Integer keys are sentinels, and make no line. */
final class Heard extends CacheListenerAdapter<Object, Object> implements CqListener {
  private static final long PATIENCE_SECONDS = Long.getLong("e2e.patience", Await.LIMIT.toSeconds());

  private record Line(String key, String text) {}

  private final List<Line> lines = new ArrayList<>();
  private final Set<Object> sentinels = new HashSet<>();

  @Override
  public void afterCreate(EntryEvent<Object, Object> event) {
    addRemote("create", event);
  }

  @Override
  public void afterUpdate(EntryEvent<Object, Object> event) {
    addRemote("update", event);
  }

  @Override
  public void afterInvalidate(EntryEvent<Object, Object> event) {
    addRemote("invalidate", event);
  }

  @Override
  public void afterDestroy(EntryEvent<Object, Object> event) {
    addRemote("destroy", event);
  }

  @Override
  public void afterRegionClear(RegionEvent<Object, Object> event) {
    if (event.isOriginRemote()) {
      add("region", "clear");
    }
  }

  @Override
  public void afterRegionDestroy(RegionEvent<Object, Object> event) {
    if (!event.getOperation().isClose()) {
      add("region", "destroy" + suffix(" with ", event.getCallbackArgument()));
    }
  }

  /** As in "a destroy by update": what happened to the query's results, and to the entry. */
  @Override
  public void onEvent(CqEvent event) {
    add(event.getKey() == null ? "region" : event.getKey(),
        (event.getQueryOperation() + " by " + event.getBaseOperation()).toLowerCase(Locale.ROOT)
            + suffix(" ", event.getNewValue()));
  }

  @Override
  public void onError(CqEvent event) {
    add(event.getKey(), "error");
  }

  private void addRemote(String operation, EntryEvent<Object, Object> event) {
    if (event.isOriginRemote()) {
      add(event.getKey(), operation + suffix(" ", event.getNewValue()) + suffix(" with ", event.getCallbackArgument()));
    }
  }

  private static String suffix(String separator, Object value) {
    return value == null ? "" : separator + value;
  }

  private synchronized void add(Object key, String text) {
    if (key instanceof Integer) {
      sentinels.add(key);
    } else {
      lines.add(new Line(String.valueOf(key), text));
    }
    notifyAll();
  }

  synchronized void awaitSentinels(Collection<Integer> keys) {
    await("the sentinels " + keys, () -> sentinels.containsAll(keys));
  }

  /** For events that no sentinel can follow. */
  synchronized List<String> take(int count) {
    await(count + " events", () -> lines.size() >= count);
    return take();
  }

  /** The lines since the last call, sorted by key, as only one key's events have an order. */
  synchronized List<String> take() {
    List<String> taken =
        lines.stream().sorted(Comparator.comparing(Line::key)).map(line -> line.key() + " " + line.text()).toList();
    lines.clear();
    return taken;
  }

  private void await(String what, BooleanSupplier condition) {
    long end = System.nanoTime() + TimeUnit.SECONDS.toNanos(PATIENCE_SECONDS);
    while (!condition.getAsBoolean()) {
      if (System.nanoTime() - end > 0) {
        throw new AssertionError("Waited in vain for " + what + ". Heard " + take() + " and sentinels " + sentinels);
      }
      try {
        TimeUnit.NANOSECONDS.timedWait(this, end - System.nanoTime());
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        throw new IllegalStateException("Interrupted while waiting for " + what, e);
      }
    }
  }
}
