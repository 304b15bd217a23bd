package dev.druzy.e2e.suite;

import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import org.junit.jupiter.api.Tag;

/** Marks what Geode cannot confirm, and says why. "e2e/run geode" leaves it out. */
@Retention(RetentionPolicy.RUNTIME)
@Tag("beyond-geode")
public @interface BeyondGeode {
  String value();
}
