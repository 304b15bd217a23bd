package dev.druzy.e2e.corpus;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** One file of the corpus. It is read from the sources, since recording writes it back. */
public record Topic(Path file, List<Case> cases) {
  public static List<Topic> all() throws IOException {
    List<Topic> topics = new ArrayList<>();
    try (Stream<Path> files = Files.list(Path.of(System.getProperty("e2e.sources"), "src/test/resources/queries"))) {
      for (Path file : files.sorted().toList()) {
        topics.add(read(file));
      }
    }
    return topics;
  }

  private static Topic read(Path file) throws IOException {
    List<Case> cases = new ArrayList<>();
    List<String> preamble = new ArrayList<>();
    for (String line : Files.readAllLines(file)) {
      if (line.isEmpty() || line.startsWith("#")) {
        preamble.add(line);
      } else if (line.startsWith("  ")) {
        cases.get(cases.size() - 1).read(line.substring(2));
      } else {
        cases.add(new Case(preamble, line));
        preamble.clear();
      }
    }
    return new Topic(file, cases);
  }

  public String name() {
    return file.getFileName().toString();
  }

  public void write() throws IOException {
    Files.write(file, cases.stream().flatMap(each -> each.lines().stream()).toList());
  }
}
