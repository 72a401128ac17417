import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.format.DateTimeFormatterBuilder;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.apache.spark.SparkThrowable;
import org.apache.spark.sql.SparkSession;

/** Evaluates each line of one file in Spark SQL, and writes a line of another for each. */
public class SparkAnswers {
  public static void main(String[] files) throws Exception {
    SparkSession spark =
        SparkSession.builder()
            .master("local[1]")
            .config("spark.ui.enabled", false)
            .config("spark.driver.bindAddress", "127.0.0.1")
            .config("spark.driver.host", "127.0.0.1")
            .config("spark.sql.ansi.enabled", true)
            .config("spark.sql.session.timeZone", "UTC")
            .config("spark.sql.datetime.java8API.enabled", true)
            .config("spark.sql.parser.escapedStringLiterals", true)
            .getOrCreate();
    List<String> answers = new ArrayList<>();
    for (String expression : Files.readAllLines(Path.of(files[0]))) {
      try {
        answers.add(show(spark.sql("SELECT " + expression).first().get(0)));
      } catch (Exception error) {
        if (!(error instanceof SparkThrowable || error instanceof RuntimeException)) throw error;
        answers.add("error");
      }
    }
    Files.write(Path.of(files[1]), answers);
    spark.stop();
  }

  /** As the test shows Ringsweep's answers. */
  private static String show(Object value) {
    if (value instanceof String text) return "'" + text.replace("\n", "\\n") + "'";
    if (value instanceof byte[] bytes) return "0x" + HexFormat.of().formatHex(bytes);
    if (value instanceof BigDecimal number) return number.stripTrailingZeros().toPlainString();
    if (value instanceof Double || value instanceof Float) {
      boolean isFinite = Double.isFinite(((Number) value).doubleValue());
      return isFinite ? show(new BigDecimal(value.toString())) : value.toString();
    }
    if (value instanceof Instant time) {
      int digits = time.getNano() % 1_000_000 == 0 ? 3 : 6;
      return new DateTimeFormatterBuilder().appendInstant(digits).toFormatter().format(time);
    }
    return String.valueOf(value);
  }
}
