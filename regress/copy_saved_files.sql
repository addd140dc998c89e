-- Loxo only: CSV as spreadsheets and editors save it.
CREATE TABLE sales (city text, amount numeric, day date);

-- A byte-order mark, CRLF, empty lines and no last newline.
\! printf '\357\273\277Köln,1.5,2024-02-01\r\n\r\nOslo,2,2024-02-02' > marked.csv
\copy sales FROM 'marked.csv' CSV
\! printf 'Sales\r\rcity,amount,day\rK\366ln \200,3,2024-02-03\r' > titled.csv
\copy sales FROM 'titled.csv' (FORMAT csv, HEADER 3, ENCODING 'WIN1252')
\! printf '\357\273\277"😀",4,2024-02-04\r\n' | iconv -f UTF-8 -t UTF-16LE > little.csv
\! printf '\357\273\277Łódź,5,2024-02-05\n' | iconv -f UTF-8 -t UTF-16BE > big.csv
\set little `pwd`/little.csv
\set big `pwd`/big.csv
COPY sales FROM :'little' CSV;
COPY sales FROM :'big' CSV;

-- What is ambiguous is refused, with its likely cause.
\copy sales FROM 'little.csv' CSV
\copy sales FROM 'titled.csv' (FORMAT csv, HEADER 3)
\copy sales FROM 'titled.csv' (FORMAT csv, HEADER, ENCODING 'WIN1252')
\! printf 'Oslo,1,2024-02-01\nBad \201,1,2024-02-01\n' > unmapped.csv
\copy sales FROM 'unmapped.csv' (FORMAT csv, ENCODING 'WIN1252')
COPY sales FROM stdin CSV;
Oslo;1;2024-02-01
\.
COPY sales FROM stdin CSV;
Oslo,"1,5",2024-02-01
\.
COPY sales FROM stdin CSV;
Oslo,1,25/02/2024
\.
COPY sales FROM stdin CSV;
Oslo,1,2024-02-01
Oslo,1,06/02/2024
\.

COPY sales FROM stdin CSV;
Oslo,1,2024-02-01,
\.
COPY sales FROM stdin CSV;
Oslo	1	2024-02-01
\.
COPY sales FROM stdin CSV;
Oslo,1,2024-02-01,checked
\.
COPY sales FROM stdin CSV;
Oslo,1
\.
COPY sales FROM stdin CSV;
Oslo,N/A,2024-02-01
\.
COPY sales FROM stdin CSV HEADER;
amount,city,day
\.

-- Another date in the column settles the order, and so does DateStyle.
COPY sales FROM stdin CSV;
Reno,6,02/06/2024
Reno,7,02/17/2024
\.
SET DateStyle = 'ISO, DMY';
COPY sales FROM stdin CSV;
Oslo,8,08/02/2024
\.

-- A constraint's error names the line too.
CREATE UNIQUE INDEX ON sales (amount);
COPY sales FROM stdin CSV;
"New
York",9,
Oslo,8,
Oslo,10,
\.
SELECT * FROM sales ORDER BY amount;
