<?xml version="1.0" encoding="UTF-8"?>
<Project xmlns="http://schemas.microsoft.com/project">
<StartDate>2027-03-01T08:00:00</StartDate><CalendarUID>1</CalendarUID><SplitsInProgressTasks>1</SplitsInProgressTasks><Title>Kitchen</Title>
<Calendars>
<Calendar><UID>1</UID><Name>Standard</Name><IsBaseCalendar>1</IsBaseCalendar><WeekDays>
<WeekDay><DayType>2</DayType><DayWorking>1</DayWorking><WorkingTimes><WorkingTime><FromTime>08:00:00</FromTime><ToTime>12:00:00</ToTime></WorkingTime><WorkingTime><FromTime>13:00:00</FromTime><ToTime>17:00:00</ToTime></WorkingTime></WorkingTimes></WeekDay>
<WeekDay><DayType>3</DayType><DayWorking>1</DayWorking><WorkingTimes><WorkingTime><FromTime>08:00:00</FromTime><ToTime>12:00:00</ToTime></WorkingTime><WorkingTime><FromTime>13:00:00</FromTime><ToTime>17:00:00</ToTime></WorkingTime></WorkingTimes></WeekDay>
<WeekDay><DayType>4</DayType><DayWorking>1</DayWorking><WorkingTimes><WorkingTime><FromTime>08:00:00</FromTime><ToTime>12:00:00</ToTime></WorkingTime><WorkingTime><FromTime>13:00:00</FromTime><ToTime>17:00:00</ToTime></WorkingTime></WorkingTimes></WeekDay>
<WeekDay><DayType>5</DayType><DayWorking>1</DayWorking><WorkingTimes><WorkingTime><FromTime>08:00:00</FromTime><ToTime>12:00:00</ToTime></WorkingTime><WorkingTime><FromTime>13:00:00</FromTime><ToTime>17:00:00</ToTime></WorkingTime></WorkingTimes></WeekDay>
<WeekDay><DayType>6</DayType><DayWorking>1</DayWorking><WorkingTimes><WorkingTime><FromTime>08:00:00</FromTime><ToTime>12:00:00</ToTime></WorkingTime><WorkingTime><FromTime>13:00:00</FromTime><ToTime>17:00:00</ToTime></WorkingTime></WorkingTimes></WeekDay>
<WeekDay><DayType>7</DayType><DayWorking>0</DayWorking></WeekDay>
<WeekDay><DayType>1</DayType><DayWorking>0</DayWorking></WeekDay>
<WeekDay><DayType>0</DayType><DayWorking>0</DayWorking><TimePeriod><FromDate>2027-03-10T00:00:00</FromDate><ToDate>2027-03-10T23:00:00</ToDate></TimePeriod></WeekDay></WeekDays></Calendar>
</Calendars>
<Tasks>
<Task><UID>1</UID><ID>1</ID><Name>Strip out</Name><OutlineLevel>1</OutlineLevel><Duration>PT16H0M0S</Duration><DurationFormat>7</DurationFormat><Milestone>0</Milestone><Start>2027-03-01T08:00:00</Start><Finish>2027-03-02T17:00:00</Finish></Task>
<Task><UID>2</UID><ID>2</ID><Name>Services</Name><OutlineLevel>1</OutlineLevel><Duration>PT32H0M0S</Duration><DurationFormat>7</DurationFormat><Milestone>0</Milestone><Summary>1</Summary><Start>2027-03-03T08:00:00</Start><Finish>2027-03-08T17:00:00</Finish><PredecessorLink><PredecessorUID>1</PredecessorUID><Type>1</Type><LinkLag>0</LinkLag><LagFormat>7</LagFormat></PredecessorLink></Task>
<Task><UID>3</UID><ID>3</ID><Name>Move the pipes</Name><OutlineLevel>2</OutlineLevel><Duration>PT24H0M0S</Duration><DurationFormat>7</DurationFormat><Milestone>0</Milestone><Start>2027-03-03T08:00:00</Start><Finish>2027-03-05T17:00:00</Finish></Task>
<Task><UID>4</UID><ID>4</ID><Name>Rewire</Name><OutlineLevel>2</OutlineLevel><Duration>PT32H0M0S</Duration><DurationFormat>7</DurationFormat><Milestone>0</Milestone><Start>2027-03-03T08:00:00</Start><Finish>2027-03-08T17:00:00</Finish></Task>
<Task><UID>5</UID><ID>5</ID><Name>Build the cabinets</Name><OutlineLevel>1</OutlineLevel><Duration>PT32H0M0S</Duration><DurationFormat>7</DurationFormat><Milestone>0</Milestone><Start>2027-03-01T08:00:00</Start><Finish>2027-03-04T17:00:00</Finish></Task>
<Task><UID>6</UID><ID>6</ID><Name>Plaster</Name><OutlineLevel>1</OutlineLevel><Duration>PT16H0M0S</Duration><DurationFormat>7</DurationFormat><Milestone>0</Milestone><Start>2027-03-09T08:00:00</Start><Finish>2027-03-11T17:00:00</Finish><PredecessorLink><PredecessorUID>2</PredecessorUID><Type>1</Type><LinkLag>0</LinkLag><LagFormat>7</LagFormat></PredecessorLink></Task>
<Task><UID>7</UID><ID>7</ID><Name>Fit the cabinets</Name><OutlineLevel>1</OutlineLevel><Duration>PT24H0M0S</Duration><DurationFormat>7</DurationFormat><Milestone>0</Milestone><Start>2027-03-16T08:00:00</Start><Finish>2027-03-18T17:00:00</Finish><PredecessorLink><PredecessorUID>5</PredecessorUID><Type>1</Type><LinkLag>0</LinkLag><LagFormat>7</LagFormat></PredecessorLink><PredecessorLink><PredecessorUID>6</PredecessorUID><Type>1</Type><LinkLag>9600</LinkLag><LagFormat>7</LagFormat></PredecessorLink></Task>
<Task><UID>8</UID><ID>8</ID><Name>Paint</Name><OutlineLevel>1</OutlineLevel><Duration>PT16H0M0S</Duration><DurationFormat>7</DurationFormat><Milestone>0</Milestone><Start>2027-03-16T08:00:00</Start><Finish>2027-03-17T17:00:00</Finish><PredecessorLink><PredecessorUID>6</PredecessorUID><Type>1</Type><LinkLag>9600</LinkLag><LagFormat>7</LagFormat></PredecessorLink></Task>
<Task><UID>9</UID><ID>9</ID><Name>Hand over</Name><OutlineLevel>1</OutlineLevel><Duration>PT0H0M0S</Duration><DurationFormat>7</DurationFormat><Milestone>1</Milestone><Start>2027-03-18T17:00:00</Start><Finish>2027-03-18T17:00:00</Finish><PredecessorLink><PredecessorUID>7</PredecessorUID><Type>1</Type><LinkLag>0</LinkLag><LagFormat>7</LagFormat></PredecessorLink><PredecessorLink><PredecessorUID>8</PredecessorUID><Type>1</Type><LinkLag>0</LinkLag><LagFormat>7</LagFormat></PredecessorLink></Task>
</Tasks>
<Resources>
<Resource><UID>1</UID><ID>1</ID><Name>Ann</Name><Type>1</Type><MaxUnits>1</MaxUnits></Resource>
<Resource><UID>2</UID><ID>2</ID><Name>Bo</Name><Type>1</Type><MaxUnits>1</MaxUnits></Resource>
</Resources>
<Assignments>
<Assignment><UID>1</UID><TaskUID>1</TaskUID><ResourceUID>1</ResourceUID><Units>1</Units></Assignment>
<Assignment><UID>2</UID><TaskUID>3</TaskUID><ResourceUID>1</ResourceUID><Units>1</Units></Assignment>
<Assignment><UID>3</UID><TaskUID>4</TaskUID><ResourceUID>2</ResourceUID><Units>1</Units></Assignment>
<Assignment><UID>4</UID><TaskUID>5</TaskUID><ResourceUID>1</ResourceUID><Units>1</Units></Assignment>
<Assignment><UID>5</UID><TaskUID>6</TaskUID><ResourceUID>2</ResourceUID><Units>1</Units></Assignment>
<Assignment><UID>6</UID><TaskUID>7</TaskUID><ResourceUID>1</ResourceUID><Units>1</Units></Assignment>
<Assignment><UID>7</UID><TaskUID>8</TaskUID><ResourceUID>1</ResourceUID><Units>1</Units></Assignment>
</Assignments>
</Project>
