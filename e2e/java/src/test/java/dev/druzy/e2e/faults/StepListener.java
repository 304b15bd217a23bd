package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.druzy.e2e.cluster.Await;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.geode.cache.EntryEvent;
import org.apache.geode.cache.query.CqEvent;
import org.apache.geode.cache.query.CqListener;
import org.apache.geode.cache.util.CacheListenerAdapter;

/** Demands that it hears each number of the {@link Steppers} once, and in order for each key. */
final class StepListener extends CacheListenerAdapter<Object, Object> implements CqListener {
  private static final int STEPS_OF_PROGRESS = 10;

  private final String name;
  private final Map<Object, Integer> last = new HashMap<>();
  private final Set<Object> mayRepeat = new HashSet<>();
  private final List<String> faults = new ArrayList<>();

  StepListener(String name) {
    this.name = name;
    Steppers.KEYS.forEach(key -> last.put(key, 0));
  }

  @Override
  public void afterCreate(EntryEvent<Object, Object> event) {
    afterUpdate(event);
  }

  @Override
  public void afterUpdate(EntryEvent<Object, Object> event) {
    // A get through the client's region is an event too.
    if (event.isOriginRemote()) {
      hear(event.getKey(), event.getNewValue());
    }
  }

  @Override
  public void onEvent(CqEvent event) {
    hear(event.getKey(), event.getNewValue());
  }

  @Override
  public synchronized void onError(CqEvent event) {
    faults.add(event.getKey() + " brought " + event.getThrowable());
  }

  private synchronized void hear(Object key, Object value) {
    int number = Steppers.number(value);
    int before = last.put(key, number);
    boolean repeats = mayRepeat.remove(key) && number <= before;
    if (number != before + 1 && !repeats) {
      faults.add(key + " went from " + before + " to " + number);
    }
  }

  /** A new client cannot know what the last one heard and had not yet acknowledged. */
  synchronized void allowOneRewind() {
    mayRepeat.addAll(Steppers.KEYS);
  }

  void awaitProgress() {
    Map<Object, Integer> before = soFar();
    Await.until(name + " hears more of every key", () -> soFar().entrySet().stream()
        .allMatch(key -> key.getValue() >= before.get(key.getKey()) + STEPS_OF_PROGRESS));
  }

  void awaitEverythingUpTo(Map<Object, Object> stored) {
    Await.until(name + " hears the last number of every key", () -> soFar().entrySet().stream()
        .allMatch(key -> key.getValue() == Steppers.number(stored.get(key.getKey()))));
    System.out.println(name + " heard " + soFar().values().stream().mapToInt(number -> number).sum() + " events");
  }

  private synchronized Map<Object, Integer> soFar() {
    assertEquals(List.of(), faults.stream().limit(10).toList(), "the first of " + faults.size() + " faults of " + name);
    return new HashMap<>(last);
  }
}
