package dev.druzy.e2e.corpus;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.query.Query;
import org.apache.geode.cache.query.QueryException;
import org.apache.geode.cache.query.QueryInvalidException;

/** One query with what it must give. e2e/README.md describes the text that it is read from. */
public final class Case {
  private static final Pattern BRACKETS = Pattern.compile("\\([^()]*\\)");
  private static final Pattern ORDER_BY = Pattern.compile("(?i)\\border by\\b");

  private final List<String> preamble;
  private final String query;
  private final Map<Setup, String> geodeDeviations = new EnumMap<>(Setup.class);
  private String parameters;
  private boolean replicatedOnly;
  private boolean unsteady;
  private String answer;
  private String reason;
  private String druzyAnswer;

  /** The preamble is the comments and blank lines before the query. */
  Case(List<String> preamble, String query) {
    this.preamble = List.copyOf(preamble);
    this.query = query;
  }

  void read(String line) {
    String[] halves = line.split(": ", 2);
    String[] words = halves[0].split(" ");
    switch (words[0]) {
      case "with" -> parameters = halves[1];
      case "replicated" -> replicatedOnly = true;
      case "unsteady" -> unsteady = true;
      case "gives" -> answer = halves[1];
      case "geode" -> Stream.of(words).skip(1).forEach(setup -> geodeDeviations.put(Setup.valueOf(setup), halves[1]));
      case "druzy" -> {
        reason = words[1];
        druzyAnswer = halves[1];
      }
      default -> throw new IllegalArgumentException("Cannot read \"" + line + "\" under " + query);
    }
  }

  List<String> lines() {
    List<String> lines = new ArrayList<>(preamble);
    lines.add(query);
    if (parameters != null) {
      lines.add("  with: " + parameters);
    }
    if (replicatedOnly) {
      lines.add("  replicated");
    }
    if (unsteady) {
      lines.add("  unsteady");
    }
    lines.add("  gives: " + answer);
    Map<String, String> setups = new LinkedHashMap<>();
    geodeDeviations.forEach((setup, text) -> setups.merge(text, " " + setup, String::concat));
    setups.forEach((text, names) -> lines.add("  geode" + names + ": " + text));
    if (reason != null) {
      lines.add("  druzy " + reason + ": " + druzyAnswer);
    }
    return lines;
  }

  public String query() {
    return query;
  }

  /** The key of the deliberate difference that this case shows. */
  public Optional<String> reason() {
    return Optional.ofNullable(reason);
  }

  /** Whether both products give the same rows in all four set-ups. */
  public boolean sharedResult() {
    return !replicatedOnly && !unsteady && reason == null && geodeDeviations.isEmpty() && !failed(answer);
  }

  public boolean appliesTo(boolean geode) {
    return !(geode && unsteady);
  }

  public Map<Setup, String> expected(boolean geode) {
    Map<Setup, String> answers = new EnumMap<>(Setup.class);
    setups(geode).forEach(setup -> answers.put(setup,
        geode ? geodeDeviations.getOrDefault(setup, answer) : reason == null ? answer : druzyAnswer));
    return answers;
  }

  /** Adds the text of any exception to {@code errors}. */
  public Map<Setup, String> run(ClientCache cache, boolean geode, List<String> errors) {
    return Setup.each(setups(geode), geode, setup -> {
      Object[] values = parameters == null ? null : Parameters.parse(cache, parameters);
      try {
        return Answers.of(execute(cache, setup.localize(query).replace("\\n", "\n"), values), ordered());
      } catch (QueryException | RuntimeException e) {
        errors.add(setup + ": " + (e.getCause() == null ? e : e.getCause()));
        return Answers.of(e);
      }
    });
  }

  private static Object execute(ClientCache cache, String text, Object[] values) throws QueryException {
    Query prepared;
    try {
      prepared = cache.getQueryService().newQuery(text);
    } catch (QueryInvalidException refusedByTheClient) {
      // A server must refuse it too, since other clients do not parse.
      return Oql.unparsed(cache, text, values);
    }
    return values == null ? prepared.execute() : prepared.execute(values);
  }

  /** Where Geode contradicts itself, keeps the answer chosen before, or else takes its commonest that is no error. */
  public void record(Map<Setup, String> answers) {
    if (!answers.containsValue(answer)) {
      answer = answers.values().stream().min(Comparator.comparing(Case::failed)
          .thenComparing(text -> -Collections.frequency(answers.values(), text))).orElseThrow();
    }
    geodeDeviations.clear();
    geodeDeviations.putAll(answers);
    geodeDeviations.values().removeIf(answer::equals);
  }

  private Stream<Setup> setups(boolean geode) {
    return Stream.of(Setup.values()).filter(setup -> !(geode && replicatedOnly && setup.partitioned()));
  }

  private static boolean failed(String answer) {
    return answer.startsWith("error ");
  }

  /** Whether the outermost query has an ORDER BY. */
  private boolean ordered() {
    String outer = query;
    while (BRACKETS.matcher(outer).find()) {
      outer = BRACKETS.matcher(outer).replaceAll(" ");
    }
    return ORDER_BY.matcher(outer).find();
  }
}
