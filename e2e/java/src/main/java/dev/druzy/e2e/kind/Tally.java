package dev.druzy.e2e.kind;

import java.time.Instant;
import java.util.ArrayList;
import java.util.List;

/** What the writers have seen since the start. */
final class Tally {
  private static final int FAULTS_SHOWN = 10;

  private final List<String> firstFaults = new ArrayList<>();
  private long acknowledged;
  private long errors;
  private long wrong;
  private long slowestMillis;

  synchronized void countAcknowledged() {
    acknowledged++;
  }

  synchronized void noteDuration(long millis) {
    slowestMillis = Math.max(slowestMillis, millis);
  }

  synchronized void countError(String operation, RuntimeException error) {
    if (++errors <= FAULTS_SHOWN) {
      show("error", operation + ": " + error + (error.getCause() == null ? "" : ", from " + error.getCause()));
    }
  }

  synchronized void countWrong(String description) {
    if (++wrong <= FAULTS_SHOWN) {
      show("wrong", description);
    }
  }

  synchronized String report() {
    StringBuilder text = new StringBuilder(
        "acknowledged=" + acknowledged + " errors=" + errors + " wrong=" + wrong + " slowestMillis=" + slowestMillis);
    firstFaults.forEach(fault -> text.append('\n').append(fault));
    return text.toString();
  }

  private void show(String kind, String description) {
    String line = kind + " at " + Instant.now() + ": " + description.replaceAll("\\s+", " ");
    firstFaults.add(line);
    System.err.println(line);
  }
}
